"""Time warping: banded paths, resampling along them, and straight pieces."""

import numpy as np
from numpy.typing import NDArray

from beatfold_kernels._native import ffi, lib

Floats = NDArray[np.float64]

_N_PHASES = 1024
_KAISER_BETA = 7


def sinc_taps(fraction: float | Floats, n_taps: int) -> Floats:
    """Weights for the samples from −n_taps / 2 + 1 on that give the signal at 0 ≤ fraction ≤ 1."""
    distance = np.arange(1 - n_taps // 2, 1 + n_taps // 2) - np.asarray(fraction)[..., None]
    taps = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distance / n_taps) ** 2))
    return np.asarray(taps / taps.sum(axis=-1, keepdims=True))


_TABLE = sinc_taps(np.linspace(0, 1, _N_PHASES + 1), 8)


def _rows(signal: Floats) -> Floats:
    rows = np.ascontiguousarray(signal, np.float64)
    if rows.ndim != 2 or not rows.size:
        raise ValueError(f"Expected rows × samples, not shape {rows.shape}.")
    return rows


def _doubles(array: Floats) -> object:
    return ffi.from_buffer("double[]", array)


class PathFinder:
    """Banded dynamic time warping. It keeps its memory from call to call."""

    def __init__(self) -> None:
        self._scratch = np.empty(0)

    def path(self, a: Floats, b: Floats, band: int) -> tuple[NDArray[np.int32], float]:
        """Index pairs (n_steps, 2) with |i − j| ≤ band, and their summed squared distance.

        `a` and `b` are dimensions × points. The band is widened if their lengths differ by more.
        """
        a, b = _rows(a), _rows(b)
        if len(a) != len(b):
            raise ValueError(f"Cannot warp {len(a)} dimensions to {len(b)}.")
        (n_dims, n_a), n_b = a.shape, b.shape[1]
        band = max(abs(n_a - n_b), min(band, max(n_a, n_b)))
        if len(self._scratch) < (n := lib.bf_warp_scratch(n_dims, n_a, n_b, band)):
            self._scratch = np.empty(n)
        pairs, cost = np.empty((n_a + n_b, 2), np.int32), ffi.new("double *")
        if not np.isfinite(a.sum() + b.sum()):
            raise ValueError("Cannot warp values that are not finite.")
        out, scratch = ffi.from_buffer("int32_t[]", pairs), _doubles(self._scratch)
        n_steps = lib.bf_warp_path(
            _doubles(a), n_a, _doubles(b), n_b, n_dims, band, scratch, out, cost
        )
        return pairs[:n_steps][::-1], float(cost[0])


def resample(signal: Floats, positions: Floats) -> Floats:
    """Each row at fractional sample `positions`, by a windowed sinc. The ends' values hold."""
    signal, positions = _rows(signal), np.ascontiguousarray(positions, np.float64)
    if positions.ndim != 1 or not np.isfinite(positions).all():
        raise ValueError("Positions must be one row of finite numbers.")
    out = np.empty((len(signal), len(positions)))
    source, at, table, target = map(_doubles, (signal, positions, _TABLE, out))
    lib.bf_resample(source, *signal.shape, at, len(positions), table, _N_PHASES, target)
    return out


def corners(signal: Floats, step: float, tolerance: float) -> NDArray[np.int32]:
    """Where straight pieces meet that keep within `tolerance`; a sample in time is `step` long."""
    signal = _rows(signal)
    found = np.empty(signal.shape[1], np.int32)
    out = ffi.from_buffer("int32_t[]", found)
    return found[: lib.bf_pieces(_doubles(signal), *signal.shape, step, tolerance, out)]
