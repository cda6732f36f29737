"""What a method is given and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Cycle, Ensemble
from beatfold.progress import Progress


@dataclass(frozen=True, eq=False)
class Estimate:
    """A beat on the ensemble's time axis, and its standard error, shape (n_leads,)."""

    signal_uv: Cycle
    noise_uv: NDArray[np.float64]


Method = Callable[[Ensemble, Progress], Estimate]
"""Its ensemble has at least one cycle, no missing samples, the reference and the baseline."""
