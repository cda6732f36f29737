"""The intervals between beats, and which beats come early."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

EARLY = 0.9  # of the usual interval
_N_AROUND = 4


def intervals_before(samples: NDArray[np.int64]) -> NDArray[np.float64]:
    """In samples, shape (n_beats,); NaN for the first beat."""
    return np.diff(samples.astype(np.float64), prepend=np.nan)


def timeliness(samples: NDArray[np.int64]) -> NDArray[np.float64]:
    """The interval before each beat over the usual one there; 1 where that is unknown.

    The usual interval is a median over pairs of intervals, which bigeminy leaves unchanged.
    """
    if len(samples) < 3:
        return np.ones(len(samples))
    pairs = np.pad((samples[2:] - samples[:-2]) / 2, _N_AROUND + 1, mode="reflect")
    usual = np.median(sliding_window_view(pairs, 2 * _N_AROUND + 1), axis=1)
    return np.asarray(np.nan_to_num(intervals_before(samples) / np.maximum(usual, 1), nan=1))
