"""The real-time core's settings, flags and beat log in NumPy's terms."""

import numpy as np
from numpy.typing import NDArray

from beatfold_kernels import board
from beatfold_kernels._native import ffi, lib

ONE: int = lib.BF_ONE
MAX_FRAMES: int = lib.BF_MAX_FRAMES
ENTRY = np.dtype([("row", "<u4"), ("correlation", "<i2"), ("tag", "<u2")])


def lead_flags(
    unreferenced: NDArray[np.bool_], ignored: NDArray[np.bool_], strict: NDArray[np.bool_]
) -> bytes:
    """One byte a lead from three masks of shape (n_leads,)."""
    flags = unreferenced * lib.BF_LEAD_UNREFERENCED + ignored * lib.BF_LEAD_IGNORED
    return bytes((flags + strict * lib.BF_LEAD_STRICT).astype(np.uint8))


def unpack_log(
    entries: bytes,
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.uint8], NDArray[np.int64]]:
    """Row, correlation (NaN for none), verdict and shape of each entry of the beat log."""
    log = np.frombuffer(entries, ENTRY)
    correlation = np.where(log["correlation"] < -ONE, np.nan, log["correlation"] / ONE)
    verdict, shape = (log["tag"] & 15).astype(np.uint8), (log["tag"] >> 4).astype(np.int64)
    return log["row"].astype(np.int64), correlation, verdict, shape


class Gate:
    """Detects, aligns and judges the beats in packed frames, and accumulates nothing."""

    def __init__(
        self, *, rate_hz: int, window: tuple[int, int], threshold: float, gate_ms: int, flags: bytes
    ) -> None:
        settings = ffi.new("bf_config *")
        settings.n_leads, settings.frame_bytes = len(flags), 3 * len(flags)
        settings.rate_hz, settings.decimation = rate_hz, 1
        settings.n_before, settings.n_after = window
        settings.threshold, settings.gate_ms = round(threshold * ONE), gate_ms
        config = bytes(ffi.buffer(settings))
        self._memory = bytearray(board.memory_bytes(config))
        board.init(self._memory, config, flags)
        self._piece = 30 * rate_hz  # frames; the core's log holds at least two minutes
        self._entries = bytearray()

    def _drain(self) -> None:
        out = bytearray(board.query(self._memory, board.QUEUED) * ENTRY.itemsize)
        self._entries += out[: board.beats(self._memory, out, 0)]

    def push(self, frames: NDArray[np.uint8]) -> None:
        """Take frames of shape (n_frames, 3 * n_leads)."""
        for start in range(0, len(frames), self._piece):
            piece = np.ascontiguousarray(frames[start : start + self._piece])
            lib.bf_core_push(ffi.from_buffer(self._memory), ffi.from_buffer(piece), piece.size)
            self._drain()

    def skip(self, n_frames: int) -> None:
        board.skip(self._memory, n_frames)

    def finish(self) -> bytes:
        """The whole beat log, for `unpack_log`."""
        board.stop(self._memory, 1)
        self._drain()
        return bytes(self._entries)
