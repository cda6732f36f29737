"""From a recording or a capture to an `Average`."""

import os
import warnings

import numpy as np

from beatfold import __version__, cautions
from beatfold.bad_leads import find_bad_leads
from beatfold.baseline import isoelectric_weights, remove_offsets
from beatfold.beat_log import Verdict
from beatfold.beats.class_table import class_table
from beatfold.beats.excerpt import chosen_part, in_whole
from beatfold.beats.from_capture import capture_settings, select_from_capture
from beatfold.beats.from_recording import cut_recording, used_settings
from beatfold.beats.selection import Selection, rejecting, require_accepted
from beatfold.capture import Capture
from beatfold.criteria import Criteria
from beatfold.errors import BeatfoldError, BeatfoldWarning
from beatfold.files.capture_file import read_capture
from beatfold.files.reading import kind_of, read
from beatfold.leads import unreferenced
from beatfold.methods import find_method
from beatfold.progress import Progress, silent
from beatfold.recording import Recording
from beatfold.reference import check_reference, choose_reference
from beatfold.result import Average
from beatfold.settings import Settings
from beatfold.survey import survey

_DEFAULTS = Settings()
_DOMINANT = Criteria()


def average(
    source: str | os.PathLike[str] | Recording | Capture,
    *,
    method: str = "coherent",
    settings: Settings = _DEFAULTS,
    criteria: Criteria = _DOMINANT,
    progress: Progress = silent,
) -> Average:
    """Average the beats of one class, by default the dominant one.

    Parameters
    ----------
    source : path-like, Recording or Capture
        A path may name either.
    method : {"coherent"}
    settings : Settings
        A capture brings its own window and gate, so only `reference` can be chosen for it.
    criteria : Criteria
        Which beats and leads are averaged.
    progress : callable, optional
        Called with the name of a stage and the share of it that is done.

    Returns
    -------
    Average
        Referenced, and zero in the PQ segment. Each of its `warnings` is also issued as a
        `BeatfoldWarning`.

    Raises
    ------
    BeatfoldError
        If the source cannot be read or no beat is accepted.
    """
    find_method(method)
    if isinstance(source, str | os.PathLike):
        source = read_capture(source) if kind_of(source) == "capture" else read(source)
    if isinstance(source, Capture):
        settings = capture_settings(source, settings)
        check_reference(source.leads, settings.reference)
        selection = select_from_capture(source, criteria)
    elif isinstance(source, Recording):
        source = chosen_part(source, criteria)
        check_reference(source.leads, settings.reference)
        selection = cut_recording(source, settings, criteria, progress)
        settings = used_settings(settings, criteria, selection.beats)
    else:
        raise BeatfoldError(
            f"Cannot average a {type(source).__name__}. Give a path, a Recording or a Capture."
        )
    result = _fold(source, selection, method, settings, criteria, progress)
    for warning in result.warnings:
        warnings.warn(warning, BeatfoldWarning, stacklevel=2)
    return result


def _fold(
    source: Recording | Capture,
    selection: Selection,
    method: str,
    settings: Settings,
    criteria: Criteria,
    progress: Progress,
) -> Average:
    """Two passes: one to decide on leads, reference and baseline, and the method's."""
    leads, log = list(source.leads), selection.beats
    # The common mode is in raw leads even if the user wants it to stay there.
    electrodes = unreferenced(leads) | unreferenced(leads, settings.reference)
    found = survey(selection.ensemble, electrodes & ~selection.missing, progress)
    if not found.complete.all():  # only in a recording, where a cycle is a beat
        broken = log.accepted
        broken[log.accepted] = ~found.complete
        log = rejecting(log, broken, Verdict.INCOMPLETE)
        require_accepted(log, source.name)
    ensemble = selection.ensemble.subset(found.complete)

    bad = find_bad_leads(ensemble, found, electrodes, selection.missing)
    good = np.array([lead not in bad for lead in range(len(leads))])
    reference = choose_reference(leads, settings.reference, bad)
    mean_uv = reference.subtract(found.mean_uv.copy())
    weights = isoelectric_weights(
        mean_uv[good] if good.any() else mean_uv, ensemble.time_ms, ensemble.rate_hz
    )
    prepared = reference.applied(ensemble).mapped(lambda cycle: remove_offsets(cycle, weights))
    details = {"classes": class_table(source, log, reference.subtract)}
    if criteria.select == "minmax":
        from beatfold.beats import halving

        keep, radii_uv = halving.larger_part(prepared, good, settings.gate_ms, criteria)
        details["minmax"] = halving.both_parts(
            prepared, keep, radii_uv, lambda part: find_method(method)(part, progress)
        )
        log, prepared = halving.without_smaller_part(log, prepared, keep), prepared.subset(keep)
    estimate = find_method(method)(prepared, progress)

    bad_leads = {leads[lead]: reason for lead, reason in bad.items()}
    level_uv = reference.subtract(found.level_uv.T.copy())
    return Average(
        signal_uv=np.where(selection.missing[:, None], np.nan, estimate.signal_uv),
        time_ms=ensemble.time_ms,
        leads=leads,
        noise_uv=np.where(selection.missing, np.nan, estimate.noise_uv),
        rate_hz=ensemble.rate_hz,
        beats=in_whole(log, source),
        reference=reference.kind,
        reference_leads=[leads[lead] for lead in reference.sources],
        rereferenced_leads=[leads[lead] for lead in reference.targets],
        bad_leads=bad_leads,
        baseline_ms=float(weights @ ensemble.time_ms),
        settings=settings,
        criteria=criteria,
        details=details,
        method=method,
        provenance={
            "software": f"beatfold {__version__}",
            "source": source.name,
            "source_kind": "capture" if isinstance(source, Capture) else "recording",
        },
        warnings=[
            *selection.warnings,
            *cautions.about_beats(log, prepared),
            *cautions.about_leads(bad_leads),
            *([reference.warning] if reference.warning else []),
            *cautions.about_drift(ensemble, level_uv, estimate.noise_uv, good),
        ],
    )
