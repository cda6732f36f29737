"""The board's detection, alignment and gate, run over a recording on the host."""

import numpy as np
from numpy.typing import NDArray

from beatfold.beat_log import BeatLog, Verdict
from beatfold.beats.dominant import dominant_shape
from beatfold.core_settings import check_source, lead_flags
from beatfold.progress import Progress, silent
from beatfold.recording import Recording, count_uv
from beatfold.settings import Settings
from beatfold_kernels.gate import Gate, unpack_log
from beatfold_kernels.packing import pack

_PIECE_VALUES = 2**18


def gate(
    recording: Recording,
    settings: Settings,
    *,
    ignored: NDArray[np.bool_] | None = None,
    progress: Progress = silent,
) -> BeatLog:
    """Judge every beat. Only those of the dominant shape stay accepted."""
    check_source(recording.name, len(recording.leads), recording.rate_hz)
    core = Gate(
        rate_hz=round(recording.rate_hz),
        window=settings.window_samples(recording.rate_hz),
        threshold=settings.threshold,
        gate_ms=round(settings.gate_ms),
        flags=lead_flags(recording.leads, settings, ignored),
    )
    step_uv, n_piece = count_uv(recording), _PIECE_VALUES // len(recording.leads)
    for start in range(0, recording.n_samples, n_piece):
        core.push(pack(recording.samples_uv(start, start + n_piece), step_uv))
        progress("Finding beats", start / recording.n_samples)
    log = BeatLog(*unpack_log(core.finish()))
    log.verdict[log.accepted & (log.shape != dominant_shape(log))] = Verdict.OTHER_SHAPE
    return log
