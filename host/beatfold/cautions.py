"""What the reader of an average should be told about it."""

import numpy as np
from numpy.typing import NDArray

from beatfold.beat_log import BeatLog, Verdict
from beatfold.cycles.bad_leads import REASONS
from beatfold.ensemble import Ensemble
from beatfold.methods.block_noise import ENOUGH_BLOCKS

_FEW_BEATS = 10
_FEW_ACCEPTED = 0.5
_TILT_UV = 20  # over the window
_CHANGE = 0.3  # of a lead's RMS
_N_COMPARED = 10
_OWN_MS = (-250, 450)  # beyond this, a window shows the neighbouring beats
_HALF_QRS_MS = 80
_N_NAMED = 8


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _N_NAMED} more" if len(names) > _N_NAMED else ""
    return ", ".join(names[:_N_NAMED]) + more


def about_beats(log: BeatLog, ensemble: Ensemble) -> list[str]:
    """Too few beats or blocks for a trustworthy average or noise figure."""
    n_accepted, n_seen = int(log.accepted.sum()), len(log.sample)
    cautions = []
    if n_accepted == 1:
        cautions.append("Only one beat was accepted, so the noise is unknown.")
    elif n_accepted < _FEW_BEATS:
        cautions.append(f"Only {n_accepted} beats were accepted, so the noise figure is rough.")
    of_blocks = ensemble.beat_noise_uv is not None and ensemble.n_beats.max() > 1
    if of_blocks and len(ensemble) < ENOUGH_BLOCKS:
        cautions.append(
            f"With fewer than {ENOUGH_BLOCKS} blocks the noise figure rests on the board's "
            "estimate, which leaves out wander. Record for longer, with a smaller --block-beats "
            "or over a faster line."
        )
    unwanted = np.isin(log.verdict, [Verdict.NEIGHBOUR, Verdict.RR_INTERVAL, Verdict.MINMAX])
    if log.shape[log.accepted][0] > 1:
        unwanted |= log.shape != log.shape[log.accepted][0]
    if n_accepted < _FEW_ACCEPTED * np.sum(~unwanted):
        too_strict = np.sum(log.verdict == Verdict.LOW_CORRELATION) > n_accepted / 4
        cautions.append(
            f"The average holds only {n_accepted} of {n_seen} beats and may not be typical. "
            + (
                "If the recording is noisy, try --threshold auto."
                if too_strict and ensemble.beat_noise_uv is None
                else "The report shows why the others were left out."
            )
        )
    return cautions


def about_leads(bad_leads: dict[str, str]) -> list[str]:
    """One line for each kind of fault."""
    return [
        f"Bad leads ({words}): {_some([lead for lead, r in bad_leads.items() if r == reason])}."
        for reason, words in REASONS.items()
        if reason in bad_leads.values()
    ]


def about_change(ensemble: Ensemble, good: NDArray[np.bool_]) -> list[str]:
    """The gate sees only the QRS complex, and lets a slow change of that pass too."""
    if len(ensemble) < 2 or ensemble.n_beats.sum() < 2 * _N_COMPARED or not good.any():
        return []
    place, n_end = np.arange(len(ensemble)), max(1, len(ensemble) // 3)
    reach_ms = max(1000 * np.percentile(np.diff(ensemble.time_s), 10) - _HALF_QRS_MS, _HALF_QRS_MS)
    own = (ensemble.time_ms >= max(_OWN_MS[0], -reach_ms)) & (
        ensemble.time_ms <= min(_OWN_MS[1], reach_ms)
    )
    means_uv, scatter_uv2 = [], np.zeros(good.sum())
    for end in (place < n_end, place[::-1] < n_end):
        some = ensemble.subset(end).spread(_N_COMPARED)
        sums_uv = np.zeros((2, good.sum(), own.sum()))
        for index, (n_beats, cycle_uv) in enumerate(some.cycles()):
            sums_uv[index % 2] += cycle_uv[good][:, own] * (n_beats / some.n_beats.sum())
        means_uv.append(sums_uv.sum(axis=0))
        if len(some) % 2 == 0:
            scatter_uv2 += (sums_uv[0] - sums_uv[1]).var(axis=1)
    change_uv2 = (means_uv[1] - means_uv[0]).var(axis=1) - 2 * scatter_uv2
    share = np.median(
        np.sqrt(np.maximum(change_uv2, 0)) / (np.sum(means_uv, 0).std(axis=1) / 2 + 1e-9)
    )
    if share < _CHANGE:
        return []
    return [
        f"The beats at the end differ from those at the start by {share:.0%} in a typical lead, "
        "and the average blends them. Average the parts separately, with --start and --stop."
    ]


def about_drift(
    ensemble: Ensemble,
    level_uv: NDArray[np.float64],
    good: NDArray[np.bool_],
) -> list[str]:
    """A steady drift tilts every beat alike, so their scatter cannot show it.

    `level_uv`, shape (n_leads, n_cycles), is the referenced level of each cycle.
    """
    span_s = ensemble.time_s[-1] - ensemble.time_s[0]
    if span_s <= 0:
        return []
    window_s = ensemble.n_samples / ensemble.rate_hz
    tilt_uv = np.abs(level_uv[:, -1] - level_uv[:, 0]) * window_s / span_s
    tilted = good & (tilt_uv > _TILT_UV)
    if not tilted.any():
        return []
    return [
        f"Steady drift tilts {_some([ensemble.leads[i] for i in np.flatnonzero(tilted)])} by up "
        f"to {tilt_uv[tilted].max():.0f} µV over the window. The noise figure leaves this out."
    ]
