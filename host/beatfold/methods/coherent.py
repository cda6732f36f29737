"""The mean of the aligned beats."""

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Cycle, Ensemble, node_samples
from beatfold.methods.block_noise import block_noise_uv
from beatfold.methods.estimate import Estimate, from_halves
from beatfold.progress import Progress


def estimate(ensemble: Ensemble, progress: Progress) -> Estimate:
    """Average single beats by their weights, and blocks by their numbers of beats."""
    if ensemble.beat_noise_uv is not None:
        return _of_blocks(ensemble, progress)
    if ensemble.weighing is not None:
        return _weighted(ensemble, progress)
    sums_uv = np.zeros((2, len(ensemble.leads), ensemble.n_samples))
    for index, (_, cycle_uv) in enumerate(ensemble.cycles(progress, "Averaging")):
        sums_uv[index % 2] += cycle_uv
    return from_halves(sums_uv, np.array([len(ensemble) + 1, len(ensemble)])[:, None, None] // 2)


def _of_blocks(ensemble: Ensemble, progress: Progress) -> Estimate:
    total_uv = np.zeros((len(ensemble.leads), ensemble.n_samples))
    for n_beats, cycle_uv in ensemble.cycles(progress, "Averaging"):
        total_uv += n_beats * cycle_uv
    mean_uv = total_uv / ensemble.n_beats.sum()
    return Estimate(mean_uv, block_noise_uv(ensemble, mean_uv))


def _weighted(ensemble: Ensemble, progress: Progress) -> Estimate:
    assert ensemble.weighing is not None
    nodes = node_samples(ensemble.n_samples, ensemble.rate_hz)
    left, along = np.divmod(np.arange(ensemble.n_samples), nodes[1])

    def by_sample(by_node: NDArray[np.float64]) -> Cycle:
        return np.asarray(by_node[..., left] + np.diff(by_node)[..., left] * (along / nodes[1]))

    sums_uv = np.zeros((2, len(ensemble.leads), ensemble.n_samples))
    totals = np.zeros((2, len(ensemble.leads), len(nodes)))
    for index in range(len(ensemble)):
        cycle_uv, weights = ensemble.weighing.weighed(index)
        noisy = np.flatnonzero(weights.min(axis=1) < 1)
        cycle_uv[noisy] *= by_sample(weights[noisy])
        sums_uv[index % 2] += cycle_uv
        totals[index % 2] += weights
        progress("Averaging", (index + 1) / len(ensemble))
    return from_halves(sums_uv, by_sample(totals), ensemble.weighing.finish)
