"""WFDB records, read through the `wfdb` package in cached pieces."""

from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from beatfold.errors import BeatfoldError
from beatfold.files import channels
from beatfold.recording import Recording, scan_peak_uv


class WfdbRecording(Recording):
    """The voltage signals of the record that a header describes."""

    def __init__(self, path: Path, rate_hz: float | None, unit: str | None) -> None:
        try:
            import wfdb
        except ImportError as error:
            raise BeatfoldError(
                f"{path.name} is a WFDB record, which needs the wfdb package. "
                "Install it with: pip install wfdb"
            ) from error
        record = wfdb.rdrecord(str(path.absolute().with_suffix("")))
        scales = channels.voltage_scales(path.name, record.units, unit)
        channels.check_rate(path.name, [record.fs], rate_hz)
        leads = channels.unique_names([record.sig_name[i] or "" for i in scales])
        super().__init__(path.name, leads, float(record.fs), record.sig_len)
        self._signal_uv = (record.p_signal[:, list(scales)] * list(scales.values())).T

    def _read_uv(self, start: int, stop: int) -> NDArray[np.float64]:
        return np.array(self._signal_uv[:, start:stop], order="C")

    def _peak_uv(self) -> float:
        return self._scanned_peak_uv

    @cached_property
    def _scanned_peak_uv(self) -> float:
        return scan_peak_uv(self)
