"""A look at an ensemble: the evidence for bad leads, reference and baseline."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Cycle, Ensemble
from beatfold.progress import Progress, silent

_SKETCH_SAMPLES = 64  # of a cycle: enough to tell a fault, at a fraction of the cost


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """What the cycles hold, as recorded.

    Attributes
    ----------
    n_beats : int
    mean_uv : ndarray, shape (n_leads, n_samples)
    level_uv : ndarray, shape (n_cycles, n_leads)
        The mean of each cycle over its window.
    flat_share : ndarray, shape (n_leads,)
        The share of the beats that lie in a cycle where the lead is constant.
    scatter_uv : ndarray, shape (n_leads,), or None
        The scatter between beats, without offset and common mode. None for blocks, where it
        would depend on how the beats were split.
    """

    n_beats: int
    mean_uv: Cycle
    level_uv: NDArray[np.float64]
    flat_share: NDArray[np.float64]
    scatter_uv: NDArray[np.float64] | None


def without_common_mode(signal_uv: Cycle, unreferenced: NDArray[np.bool_]) -> Cycle:
    """A copy without offsets, and without the median of the unreferenced leads in those leads."""
    centred_uv: Cycle = signal_uv - signal_uv.mean(axis=1, keepdims=True)
    if unreferenced.sum() >= 3:
        centred_uv[unreferenced] -= np.median(centred_uv[unreferenced], axis=0)
    return centred_uv


def survey(
    ensemble: Ensemble, unreferenced: NDArray[np.bool_], progress: Progress = silent
) -> Survey:
    """Go through the cycles once. `unreferenced` marks the leads that share a common mode."""
    n_leads = len(ensemble.leads)
    of_beats = ensemble.beat_noise_uv is None
    stride = max(1, ensemble.n_samples // _SKETCH_SAMPLES)
    total_uv = np.zeros((n_leads, ensemble.n_samples))
    sketch_total_uv = np.zeros_like(total_uv[:, ::stride])
    sketch_squares_uv2, n_flat = np.zeros(n_leads), np.zeros(n_leads)
    level_uv = np.empty((len(ensemble), n_leads))

    for index, (n_beats, cycle_uv) in enumerate(ensemble.cycles(progress, "Checking leads")):
        level_uv[index] = cycle_uv.mean(axis=1)
        total_uv += cycle_uv if n_beats == 1 else n_beats * cycle_uv
        sketch_uv = cycle_uv[:, ::stride]
        flat = np.ptp(sketch_uv, axis=1) == 0
        flat[flat] = np.ptp(cycle_uv[flat], axis=1) == 0
        n_flat += n_beats * flat
        if of_beats:
            sketch_uv = without_common_mode(sketch_uv, unreferenced)
            sketch_total_uv += sketch_uv
            sketch_squares_uv2 += np.mean(sketch_uv**2, axis=1)

    n_beats = int(ensemble.n_beats.sum())
    variance_uv2 = sketch_squares_uv2 / n_beats - np.mean((sketch_total_uv / n_beats) ** 2, axis=1)
    return Survey(
        n_beats=n_beats,
        mean_uv=total_uv / n_beats,
        level_uv=level_uv,
        flat_share=n_flat / n_beats,
        scatter_uv=np.sqrt(np.maximum(variance_uv2, 0)) if of_beats else None,
    )
