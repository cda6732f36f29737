"""Microvolts to the packed 24-bit frames of the real-time core."""

import numpy as np
from numpy.typing import NDArray

from beatfold_kernels._native import ffi, lib


def pack(
    signal_uv: NDArray[np.floating], count_uv: float, held: NDArray[np.int32] | None = None
) -> NDArray[np.uint8]:
    """Round to counts, clip to 24 bits and interleave.

    Parameters
    ----------
    signal_uv : ndarray, shape (n_leads, n_frames)
        A missing sample (NaN) repeats the one before it, so that a gap makes no step.
    count_uv : float
        The size of one count.
    held : ndarray of int32, shape (n_leads,), optional
        The counts before the first frame, replaced with those of the last. Pass the same array
        with each piece of a recording. Zeros by default.

    Returns
    -------
    ndarray of uint8, shape (n_frames, n_leads * 3)
    """
    signal = np.ascontiguousarray(signal_uv, dtype=np.float64)
    if signal.ndim != 2:
        raise ValueError(f"The signal must be leads × samples, not of shape {signal.shape}.")
    if not 0 < count_uv < np.inf:
        raise ValueError(f"count_uv must be positive and finite, not {count_uv}.")
    n_leads, n_frames = signal.shape
    if held is None:
        held = np.zeros(n_leads, np.int32)
    if held.shape != (n_leads,) or held.dtype != np.int32:
        raise ValueError(f"held must be {n_leads} of int32, not {held.shape} of {held.dtype}.")
    frames = np.empty((n_frames, n_leads * 3), np.uint8)
    lib.bf_pack(
        ffi.from_buffer("double[]", signal),
        n_leads,
        n_frames,
        count_uv,
        ffi.from_buffer("int32_t[]", held, require_writable=True),
        ffi.from_buffer("uint8_t[]", frames),
    )
    return frames
