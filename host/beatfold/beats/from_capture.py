"""Selects the blocks of a capture."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from beatfold.beat_log import Verdict
from beatfold.beats.dominant import ranked_shapes
from beatfold.beats.selection import Selection, rejecting, require_accepted, require_class
from beatfold.beats.shapes import match_shapes
from beatfold.capture import Capture
from beatfold.criteria import Criteria
from beatfold.ensemble import Cycle, Ensemble
from beatfold.errors import BeatfoldError
from beatfold.settings import Settings

BOARD_OPTIONS = {
    "before_ms": "--before",
    "after_ms": "--after",
    "threshold": "--threshold",
    "gate_ms": "--gate",
    "strict_leads": "--strict-leads",
}
_NEED_A_RECORDING = {
    "drop_neighbours": "--drop-neighbours",
    "min_rr_ms": "--rr",
    "max_rr_ms": "--rr",
    "auto_threshold": "--threshold auto",
    "start_s": "--start",
    "stop_s": "--stop",
    "leads": "--leads",
    "beat_file": "--beats",
    "triggers": "--triggers",
}


def check_board_settings(capture: Capture, given: Mapping[str, object]) -> None:
    """Refuse a window or gate other than the one that the board has applied."""
    for name, wanted in given.items():
        used = getattr(capture.settings, name)
        if isinstance(wanted, int | float):
            same, shown = math.isclose(wanted, used, rel_tol=1e-4), f"{used:g}"
        else:
            same, shown = wanted == used, ",".join(used) or "none"
        if not same:
            raise BeatfoldError(
                f"{BOARD_OPTIONS[name]} cannot be changed for {capture.name}: the board has "
                f"already cut and gated its beats, with {name} = {shown}. Leave the option out, "
                "or give it to `beatfold acquire` or `beatfold replay`."
            )


def capture_settings(capture: Capture, settings: Settings) -> Settings:
    """The board's settings. Of the caller's, only the reference may differ from them."""
    default = Settings()
    changed = [name for name in BOARD_OPTIONS if getattr(settings, name) != getattr(default, name)]
    check_board_settings(capture, {name: getattr(settings, name) for name in changed})
    if settings.reference == "auto":
        return capture.settings
    return replace(capture.settings, reference=settings.reference)


def select_from_capture(capture: Capture, criteria: Criteria) -> Selection:
    """Each block of the chosen class becomes a cycle."""
    for name, option in _NEED_A_RECORDING.items():
        if getattr(criteria, name) != getattr(Criteria(), name):
            raise BeatfoldError(
                f"{option} needs a continuous recording, and {capture.name} holds blocks of beats "
                "that the board has already chosen. Leave the option out."
            )
    log = capture.beats
    shapes = np.array([block.shape for block in capture.blocks], dtype=np.int64)
    log = rejecting(log, ~np.isin(log.shape, shapes), Verdict.NOT_RECEIVED)
    require_accepted(log, capture.name)

    everything = _all_blocks(capture)
    matches = match_shapes(everything, shapes, capture.settings)
    family, lag = np.zeros_like(log.shape), np.zeros_like(log.sample)
    for shape, match in matches.items():
        family[log.shape == shape], lag[log.shape == shape] = match.family, match.lag
    ranked = ranked_shapes(log.sample, family)
    classes = np.zeros_like(family)
    for number, shape in enumerate(ranked, start=1):
        classes[family == shape] = number
    require_class(criteria.beat_class, classes, capture.name)
    chosen = ranked[criteria.beat_class - 1]
    log = replace(
        rejecting(log, family != chosen, Verdict.OTHER_SHAPE),
        sample=log.sample + lag * capture.decimation,
        shape=classes,
    )
    require_accepted(log, capture.name)

    keep = np.array([matches[shape].family == chosen for shape in shapes.tolist()])
    lags = [matches[shape].lag for shape in shapes[keep].tolist()]
    return Selection(
        _shifted(everything.subset(keep), lags),
        log,
        warnings=_warnings(capture),
    )


def _all_blocks(capture: Capture) -> Ensemble:
    n_before, n_after = capture.settings.window_samples(capture.rate_hz)
    middles = np.array([(block.first_sample + block.last_sample) / 2 for block in capture.blocks])
    return Ensemble(
        leads=capture.leads,
        rate_hz=capture.rate_hz,
        n_before=n_before,
        n_samples=n_before + n_after,
        n_beats=np.array([block.n_beats for block in capture.blocks], dtype=np.int64),
        time_s=middles / (capture.rate_hz * capture.decimation),
        cycle_uv=lambda index: capture.blocks[index].mean_uv(),
        beat_noise_uv=np.array([block.beat_noise_uv for block in capture.blocks]),
    )


def _shifted(ensemble: Ensemble, lags: list[int]) -> Ensemble:
    """Move each cycle's fiducial later by its lag. The window shrinks to what all cycles cover."""
    first, n_samples = -min(lags), ensemble.n_samples - (max(lags) - min(lags))

    def cut(index: int) -> Cycle:
        start = first + lags[index]
        return np.ascontiguousarray(ensemble.cycle_uv(index)[:, start : start + n_samples])

    return replace(ensemble, n_before=ensemble.n_before - first, n_samples=n_samples, cycle_uv=cut)


def _warnings(capture: Capture) -> list[str]:
    warnings = []
    if not capture.complete:
        warnings.append("The capture was cut short. The average holds the blocks that arrived.")
    if capture.n_lost_samples:
        warnings.append(
            f"The front end lost {capture.n_lost_samples} samples. Beats near them are left out."
        )
    if capture.n_lost_entries:
        warnings.append(
            f"The board's log lost {capture.n_lost_entries} entries, so the average may hold more "
            "beats than are listed."
        )
    return warnings
