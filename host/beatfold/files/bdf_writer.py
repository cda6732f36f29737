"""Writing a recording as BDF, record by record."""

import os
from collections.abc import Callable
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from beatfold.errors import BeatfoldError
from beatfold.files.atomic import replacing
from beatfold.progress import Progress, silent
from beatfold.recording import FULL_SCALE_COUNTS, Recording, count_uv

Status = Callable[[int, int], NDArray[np.int32]]


def write_bdf(
    recording: Recording,
    path: str | os.PathLike[str],
    *,
    status: Status | None = None,
    progress: Progress = silent,
) -> None:
    """Write a recording as BDF."""
    import pyedflib

    step_uv, n = count_uv(recording), round(recording.rate_hz)
    top = FULL_SCALE_COUNTS - 32
    common = {
        "sample_frequency": n,
        "transducer": "",
        "prefilter": "",
        "digital_min": -FULL_SCALE_COUNTS,
    }
    headers = [
        {
            **common,
            "label": lead,
            "dimension": "uV",
            "digital_max": top,
            "physical_min": int(-FULL_SCALE_COUNTS * step_uv),
            "physical_max": int(top * step_uv),
        }
        for lead in recording.leads
    ]
    if status:
        headers.append(
            {
                **common,
                "label": "Status",
                "dimension": "Boolean",
                "digital_max": FULL_SCALE_COUNTS - 1,
                "physical_min": -FULL_SCALE_COUNTS,
                "physical_max": FULL_SCALE_COUNTS - 1,
            }
        )
    with (
        replacing(path) as scratch,
        pyedflib.EdfWriter(str(scratch), len(headers), pyedflib.FILETYPE_BDF) as writer,
    ):
        writer.setSignalHeaders(headers)
        writer.setStartdatetime(datetime(1985, 1, 1))
        for start in range(0, recording.n_samples, n):
            stop = min(start + n, recording.n_samples)
            counts = np.clip(
                np.rint(recording.samples_uv(start, stop) / step_uv), -FULL_SCALE_COUNTS, top
            ).astype(np.int32)
            if status:
                counts = np.vstack([counts, status(start, stop).astype(np.int32) << 8 >> 8])
            counts = np.pad(counts, ((0, 0), (0, start + n - stop)), mode="edge")
            if writer.blockWriteDigitalSamples(counts.ravel()) < 0:
                raise BeatfoldError(f"Cannot write {path}. Check the free space.")
            progress("Writing", stop / recording.n_samples)
