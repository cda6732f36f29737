"""The plain mean of the aligned beats."""

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Ensemble
from beatfold.methods.estimate import Estimate
from beatfold.progress import Progress

ENOUGH_BLOCKS = 5  # with fewer, their scatter may fall far below the truth by chance


def estimate(ensemble: Ensemble, progress: Progress) -> Estimate:
    """Average the cycles, each weighted by its number of beats.

    The mean of n beats has 1/n of a beat's variance, so Σ n (cycle − mean)² / (cycles − 1) is an
    unbiased estimate of that variance however the beats are split into blocks.
    """
    total_uv = np.zeros((len(ensemble.leads), ensemble.n_samples))
    squares_uv2 = np.zeros(len(ensemble.leads))
    for n_beats, cycle_uv in ensemble.cycles(progress, "Averaging"):
        squares_uv2 += n_beats * np.einsum("ij,ij->i", cycle_uv, cycle_uv)
        total_uv += cycle_uv if n_beats == 1 else n_beats * cycle_uv
    n_beats = int(ensemble.n_beats.sum())
    mean_uv = total_uv / n_beats

    variance_uv2 = np.full(len(ensemble.leads), np.nan)
    if len(ensemble) > 1:
        scatter_uv2 = squares_uv2 / ensemble.n_samples - n_beats * np.mean(mean_uv**2, axis=1)
        variance_uv2 = np.maximum(scatter_uv2, 0) / (len(ensemble) - 1)
    if ensemble.beat_noise_uv is not None and len(ensemble) < ENOUGH_BLOCKS:
        variance_uv2 = np.fmax(variance_uv2, _pooled(ensemble.beat_noise_uv, ensemble.n_beats))
    return Estimate(mean_uv, np.sqrt(variance_uv2 / n_beats))


def _pooled(beat_noise_uv: NDArray[np.float64], n_beats: NDArray[np.int64]) -> NDArray[np.float64]:
    """One beat's variance from the board's figures; NaN if every block is a single beat."""
    known = n_beats > 1
    if not known.any():
        return np.full(beat_noise_uv.shape[1], np.nan)
    return np.asarray(np.average(beat_noise_uv[known] ** 2, axis=0, weights=n_beats[known] - 1))
