"""A quick look at a recording, so that dead leads stay out of detection and the gate."""

import numpy as np
from numpy.typing import NDArray

from beatfold.cycles.bad_leads import is_railed
from beatfold.errors import BeatfoldError
from beatfold.recording import Recording

_N_PROBES = 32
_PROBE_S = 0.1
_MISSING_SHARE = 0.5  # a lead that lacks more is given up, so that the others keep their beats


def probe(recording: Recording) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The leads that mostly lack samples where others have them, and those ever unplugged."""
    n_probe = max(1, round(_PROBE_S * recording.rate_hz))
    if recording.n_samples < n_probe:
        return np.zeros(len(recording.leads), bool), np.zeros(len(recording.leads), bool)
    starts = np.linspace(0, recording.n_samples - n_probe, _N_PROBES).astype(int).tolist()
    with np.errstate(invalid="ignore"):
        level_uv = np.array([recording.samples_uv(at, at + n_probe).mean(axis=1) for at in starts])
    absent = ~np.isfinite(level_uv)
    absent = absent[~absent.all(axis=1)]
    missing = absent.sum(axis=0) > _MISSING_SHARE * len(absent)
    if missing.all():
        raise BeatfoldError(
            f"Every lead of {recording.name} lacks most of its samples. Export it again."
        )
    return missing, np.asarray(is_railed(level_uv).any(axis=0))
