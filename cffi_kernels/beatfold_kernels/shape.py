"""The inverse of normalised integrals."""

import numpy as np
from numpy.typing import NDArray

from beatfold_kernels._native import ffi, lib

Floats = NDArray[np.float64]


def quantiles(signals: Floats, levels: Floats, sign: int = 1) -> tuple[Floats, Floats]:
    """Where the integral of each row's positive part reaches the rising `levels`, and its sum.

    The shapes are (n_rows, n_levels), in fractional samples, and (n_rows,). A `sign` of −1 takes
    the negative part. A row without the part gets zeros.
    """
    signals, levels = (np.ascontiguousarray(array, np.float64) for array in (signals, levels))
    if signals.ndim != 2 or not signals.size or levels.ndim != 1:
        raise ValueError(f"Expected rows and levels, not shapes {signals.shape}, {levels.shape}.")
    found, areas = np.empty((len(signals), len(levels))), np.empty(len(signals))
    x, at, out, sums = (ffi.from_buffer("double[]", a) for a in (signals, levels, found, areas))
    lib.bf_quantiles(x, *signals.shape, sign, at, len(levels), out, sums)
    return found, areas
