"""What a method is given and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Cycle, Ensemble
from beatfold.progress import Progress
from beatfold.result import Details


@dataclass(frozen=True, eq=False)
class Estimate:
    """A beat on the ensemble's time axis, and its standard error, shape (n_leads,).

    `details` go into the result.
    """

    signal_uv: Cycle
    noise_uv: NDArray[np.float64]
    details: Details = field(default_factory=dict)


def from_halves(
    sums_uv: NDArray[np.float64],
    weights: NDArray[np.float64],
    finish: Callable[[Cycle], Cycle] = lambda cycle_uv: cycle_uv,
) -> Estimate:
    """The mean, and its error as the odd and the even beats disagree.

    `sums_uv` has shape (2, n_leads, n_samples), and `weights`, their totals, broadcasts to it.
    Breathing, wander and mains even out faster than √N, in this difference as in the mean; the
    scatter of single beats would overstate them.
    """
    total = weights[0] + weights[1]
    mean_uv = finish((sums_uv[0] + sums_uv[1]) / total)
    if not weights.all():
        return Estimate(mean_uv, np.full(len(mean_uv), np.nan))
    # The beats' own waves cancel in the difference before it is scaled.
    apart_uv = sums_uv[0] / weights[0] - sums_uv[1] / weights[1]
    scale = np.broadcast_to(np.sqrt(weights[0] * weights[1]) / total, apart_uv.shape)
    error_uv = finish(apart_uv) * scale
    return Estimate(mean_uv, error_uv.std(axis=1))


Method = Callable[[Ensemble, NDArray[np.bool_], Progress], Estimate]
"""Its ensemble has at least one cycle, no missing samples, the reference and the baseline."""
