"""Finds the families of shapes among the beats in a bank, and freezes a template of each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatfold_kernels.bank import Bank

Indices = NDArray[np.int64]

FAMILY = 0.08  # the distance that breathing and posture stay within
TWIN = 0.015  # early beats further than this from the main family are a family of their own
_CORE = 0.02  # the beats this near a template shape it, or the nearer half if that is more
_WIDEST = 0.5
_N_SHAPING = 64  # beats in a template
_N_PROBES = 24
_N_SEEDS = 40
MIN_BEATS = 2


@dataclass(eq=False)
class _Family:
    slot: int
    beats: Indices
    early: bool


def spread(items: Indices, n_most: int) -> Indices:
    """At most `n_most` items from all over, in order, and in step with no rhythm."""
    return items[np.sort(_shuffled(len(items))[:n_most])]


def _shuffled(n: int) -> Indices:
    return np.argsort(np.arange(n) * (np.sqrt(5) - 1) / 2 % 1)


def family_radius(bank: Bank, beats: Indices) -> float:
    """How far a beat may lie from its family's template: further where noise parts all beats."""
    nearest = []
    for at in spread(np.arange(len(beats) - 1), _N_PROBES).tolist():
        bank.freeze(0, beats[at : at + 1], np.zeros(1))
        nearest.append(bank.fit(0, beats[at + 1 : at + 4])["distance"].min())
    return float(np.clip(2 * np.median(nearest), FAMILY, _WIDEST)) if nearest else FAMILY


def find_families(bank: Bank, beats: Indices, early: NDArray[np.bool_], radius: float) -> list[int]:
    """The slots of the templates, largest family first.

    Early beats are grouped apart at first. A focus near the normal pathway would otherwise blend
    into the normal template, and in bigeminy even take it over.
    """
    scratch, *unused = range(bank.n_templates)
    families: list[_Family] = []
    for is_early in (False, True):
        share = unused[: len(unused) if is_early else 2 * len(unused) // 3]
        families += _grow(bank, beats[early == is_early], is_early, radius, share)
        unused = [slot for slot in unused if all(slot != family.slot for family in families)]
    families.sort(key=lambda family: -len(family.beats))
    main = next((family for family in families if not family.early), None)

    kept: list[_Family] = []
    for family in families:
        for larger in kept:
            apart = main in (family, larger) and family.early != larger.early
            # What noise adds to the distance of a mean of few beats.
            limit = (TWIN if apart else FAMILY) + radius / 2 / len(family.beats)
            if _distance(bank, larger, family, scratch) < limit:
                if not apart:
                    larger.beats = np.union1d(larger.beats, family.beats)
                elif family is main and len(family.beats) >= len(larger.beats) / 2:
                    larger.beats, larger.early = family.beats, False  # these shape the template
                main = larger if family is main else main
                break
        else:
            kept.append(family)
    kept = [family for family in kept if len(family.beats) >= MIN_BEATS]
    for family in kept:
        _settle(bank, family)
    return [family.slot for family in sorted(kept, key=lambda family: -len(family.beats))]


def _grow(
    bank: Bank, beats: Indices, early: bool, radius: float, slots: list[int]
) -> list[_Family]:
    """From one beat after another, move to the mean of the beats near it and set those aside."""
    families: list[_Family] = []
    beats = beats[_shuffled(len(beats))]
    lonely: list[_Family] = []
    slots = list(slots)
    for _ in range(_N_SEEDS):
        if not len(beats) or not (slots or lonely):
            break
        slot = slots.pop(0) if slots else lonely.pop(0).slot
        bank.freeze(slot, beats[:1], np.zeros(1))
        for tried in (beats[:_N_SHAPING], beats[:_N_PROBES], beats):
            fits = bank.fit(slot, tried)
            near = fits["distance"] < radius
            if near.sum() < MIN_BEATS:
                break
            if tried is not beats:
                _freeze(bank, slot, tried[near], fits["position"][near])
        members = np.union1d(tried[near], beats[:1])
        (families if len(members) >= MIN_BEATS else lonely).append(_Family(slot, members, early))
        beats = beats[~np.isin(beats, members)]
    return families + lonely


def _freeze(bank: Bank, slot: int, beats: Indices, positions: NDArray[np.float32]) -> None:
    """The fiducial goes where the detector puts it as a rule, whichever beat came first."""
    some = spread(np.arange(len(beats)), _N_SHAPING)
    bank.freeze(slot, beats[some], positions[some] - np.median(positions))


def _distance(bank: Bank, larger: _Family, family: _Family, scratch: int) -> float:
    """Between the larger family's template and the mean of the other's beats, aligned with it."""
    beats = spread(family.beats, _N_PROBES)
    bank.freeze(scratch, beats, bank.fit(larger.slot, beats)["position"])
    return bank.distance(larger.slot, scratch)


def _settle(bank: Bank, family: _Family) -> None:
    """Move the template to where the family is densest, not between two postures."""
    for n_beats in (_N_PROBES, 3 * _N_SHAPING // 2):
        beats = spread(family.beats, n_beats)
        fits = bank.fit(family.slot, beats)
        distances = fits["distance"]
        half = np.sort(distances)[len(beats) // 2]
        core = distances <= max(_CORE, half)
        _freeze(bank, family.slot, beats[core], fits["position"][core])
