"""A recording as the packed frames that a virtual board reads."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from beatfold.core_settings import check_source
from beatfold.errors import BeatfoldError, BeatfoldWarning
from beatfold.recording import FULL_SCALE_COUNTS, Recording, count_uv
from beatfold_kernels.gate import MAX_FRAMES
from beatfold_kernels.packing import pack

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_PIECE_VALUES = 2**17
_MAX_FULL_SCALE_UV = 2**31


@dataclass(frozen=True)
class Tape:
    """What `beatfold_device.virtual.Playback` is told, and the frames themselves."""

    recording: Recording
    count_uv: float

    @classmethod
    def of(cls, recording: Recording) -> "Tape":
        check_source(recording.name, len(recording.leads), recording.rate_hz)
        step_uv = count_uv(recording)
        if not 0 < recording.n_samples <= MAX_FRAMES:
            raise BeatfoldError(
                f"{recording.name} has {recording.n_samples} samples. Give 1 to {MAX_FRAMES}."
            )
        if step_uv * FULL_SCALE_COUNTS > _MAX_FULL_SCALE_UV:
            raise BeatfoldError(f"{recording.name} holds thousands of volts. Check its unit.")
        return cls(recording, step_uv)

    @property
    def description(self) -> tuple[tuple[str, ...], int, int, int]:
        """Names, rate in mHz, full scale in µV, frames."""
        names = tuple(name.replace("\n", " ") for name in self.recording.leads)
        full_scale_uv = round(self.count_uv * FULL_SCALE_COUNTS)
        return names, round(1000 * self.recording.rate_hz), full_scale_uv, self.recording.n_samples

    def pieces(self) -> Iterator[bytes]:
        n_piece, has_warned = _PIECE_VALUES // len(self.recording.leads), False
        held = np.zeros(len(self.recording.leads), np.int32)
        for start in range(0, self.recording.n_samples, n_piece):
            signal_uv = self.recording.samples_uv(start, start + n_piece)
            if not has_warned and np.isnan(signal_uv).any():
                has_warned = True
                message = (
                    f"{self.recording.name} has missing samples, which a board cannot be told "
                    "about. `beatfold average` on the file itself leaves those beats out."
                )
                warnings.warn(message, BeatfoldWarning, stacklevel=2)
            yield pack(signal_uv, self.count_uv, held).tobytes()

    def open(self) -> io.BufferedReader:
        return io.BufferedReader(_Reader(self.pieces()), 2**16)


class _Reader(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._piece = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if n := self._piece.readinto(buffer):
            return n
        self._piece = io.BytesIO(next(self._pieces, b""))
        return self._piece.readinto(buffer)
