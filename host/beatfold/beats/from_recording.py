"""Selects the beats of a continuous recording."""

import numpy as np
from numpy.typing import NDArray

from beatfold.beat_log import BeatLog
from beatfold.beats.gating import gate
from beatfold.beats.selection import Selection, require_accepted
from beatfold.criteria import Criteria
from beatfold.ensemble import Cycle, Ensemble
from beatfold.errors import BeatfoldError
from beatfold.progress import Progress
from beatfold.recording import Recording
from beatfold.settings import Settings

_N_PROBES = 32
_MISSING_SHARE = 0.5  # a lead that lacks more is given up, so that the others keep their beats


def select_from_recording(
    recording: Recording,
    settings: Settings,
    criteria: Criteria,
    ignored: NDArray[np.bool_],
    progress: Progress,
) -> BeatLog:
    """Detect, align and judge every beat, without the `ignored` leads. Some beat is accepted."""
    log = gate(recording, settings, ignored=ignored, progress=progress)
    require_accepted(log, recording.name)
    return log


def cut_recording(
    recording: Recording, settings: Settings, criteria: Criteria, progress: Progress
) -> Selection:
    """Each accepted beat becomes a cycle."""
    missing = _missing_leads(recording)
    log = select_from_recording(recording, settings, criteria, missing, progress)
    n_before, n_after = settings.window_samples(recording.rate_hz)
    fiducials = log.sample[log.accepted]

    def cut(index: int) -> Cycle:
        fiducial = int(fiducials[index])
        cycle_uv = recording.samples_uv(fiducial - n_before, fiducial + n_after)
        cycle_uv[missing] = 0
        return cycle_uv

    ensemble = Ensemble(
        leads=recording.leads,
        rate_hz=recording.rate_hz,
        n_before=n_before,
        n_samples=n_before + n_after,
        n_beats=np.ones(len(fiducials), dtype=np.int64),
        time_s=fiducials / recording.rate_hz,
        cycle_uv=cut,
    )
    return Selection(ensemble, log, missing)


def _missing_leads(recording: Recording) -> NDArray[np.bool_]:
    """The leads that mostly lack samples where other leads have them."""
    if not recording.n_samples:
        return np.zeros(len(recording.leads), dtype=bool)
    starts = np.linspace(0, recording.n_samples - 1, _N_PROBES).astype(int).tolist()
    absent = ~np.isfinite(np.hstack([recording.samples_uv(at, at + 1) for at in starts]))
    absent = absent[:, ~absent.all(axis=0)]
    missing: NDArray[np.bool_] = absent.sum(axis=1) > _MISSING_SHARE * absent.shape[1]
    if missing.all():
        raise BeatfoldError(
            f"Every lead of {recording.name} lacks most of its samples. Export it again."
        )
    return missing
