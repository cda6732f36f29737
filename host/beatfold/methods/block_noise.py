"""The standard error of a capture's mean, from its blocks."""

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Cycle, Ensemble

ENOUGH_BLOCKS = 3  # with fewer, their scatter may fall far below the truth by chance
_GROUP_BEATS = 20  # breathing evens out within this many, as it does in the whole mean


def block_noise_uv(blocks: Ensemble, mean_uv: Cycle) -> NDArray[np.float64]:
    """The RMS error of `mean_uv` in each lead; NaN for a single beat.

    Small blocks are pooled first, so that the figure hardly depends on the split. The mean of
    n beats has 1/n of a beat's variance, except for its tilt: the wander's rise over successive
    beats adds up to its rise from the first to the last, which does not grow with n.
    """
    assert blocks.beat_noise_uv is not None
    n_total = int(blocks.n_beats.sum())
    size = min(_GROUP_BEATS, max(1, n_total // (ENOUGH_BLOCKS + 1)))
    ramp = np.linspace(-1, 1, blocks.n_samples)
    ramp /= np.sqrt(np.mean(ramp**2))
    scatter_uv2, rise_uv2 = np.zeros((2, len(blocks.leads)))
    sum_uv, n_pooled, n_groups = np.zeros_like(mean_uv), 0, 0
    for index, (n_beats, cycle_uv) in enumerate(blocks.cycles()):
        sum_uv += n_beats * (cycle_uv - mean_uv)
        n_pooled += n_beats
        if n_pooled >= size or index == len(blocks) - 1:
            rise_uv = sum_uv @ ramp / len(ramp)
            scatter_uv2 += np.maximum(sum_uv.var(axis=1) - rise_uv**2, 0) / n_pooled
            rise_uv2 += rise_uv**2
            sum_uv, n_pooled, n_groups = np.zeros_like(mean_uv), 0, n_groups + 1

    variance_uv2 = np.full(len(blocks.leads), np.nan)
    if n_groups > 1:
        variance_uv2 = (scatter_uv2 / n_total + rise_uv2 / n_total**2) / (n_groups - 1)
    known = blocks.n_beats > 1
    if n_groups < ENOUGH_BLOCKS and known.any():
        beat_uv2 = np.average(blocks.beat_noise_uv[known] ** 2, 0, blocks.n_beats[known] - 1)
        variance_uv2 = np.fmax(variance_uv2, beat_uv2 / n_total)
    return np.asarray(np.sqrt(variance_uv2))
