"""ISA and CISA as methods for whole cycles of many leads."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Ensemble
from beatfold.methods import coherent
from beatfold.methods.estimate import Estimate
from beatfold.methods.guides import components, guides
from beatfold.methods.integrals import mean_of, parts_of, signal_of
from beatfold.methods.shape_warps import shared_warps
from beatfold.methods.warped import average_along, with_noise_from_halves
from beatfold.progress import Progress
from beatfold.warping import Warping

_N_COMPONENTS = 4
_LEVELS_PER_SAMPLE = 2
_HELD_VALUES = 2**25  # of the cycles at a time, lead by lead


def average_by_shape(
    ensemble: Ensemble,
    good: NDArray[np.bool_],
    warping: Warping,
    progress: Progress,
    *,
    corrected: bool,
) -> Estimate:
    """Average along one warp for all leads, or each lead's waves as the paper does."""
    found = guides(ensemble, components(ensemble, good, _N_COMPONENTS), progress)
    if warping.per_lead:
        waves = [
            slice(wave.start * found.step, min(wave.stop * found.step, ensemble.n_samples))
            for wave in found.waves()
        ]
        return with_noise_from_halves(
            ensemble, lambda part: _lead_by_lead(part, waves, corrected, progress)
        )
    warps = shared_warps(found, ensemble.n_beats, corrected=corrected)
    return average_along(ensemble, found.to_samples(warps, ensemble.n_samples), progress)


def _lead_by_lead(
    ensemble: Ensemble, waves: list[slice], corrected: bool, progress: Progress
) -> Estimate:
    """The signed average of each wave in each lead. Its parts have no common warp to store."""
    plain = coherent.estimate(ensemble, progress)
    signal_uv = plain.signal_uv.copy()
    n_leads, time_ms = len(ensemble.leads), ensemble.time_ms
    scales = np.ones((len(ensemble), n_leads, len(waves)))
    shifts = np.zeros_like(scales)
    n_held = max(1, _HELD_VALUES // (len(ensemble) * ensemble.n_samples))
    for first in range(0, n_leads, n_held):
        cycles = ensemble.cycles(progress, "Reading the waves")
        held_uv = np.array([uv[first : first + n_held].astype(np.float32) for _, uv in cycles])
        for lead, beats_uv in enumerate(held_uv.swapaxes(0, 1), first):
            for index, wave in enumerate(waves):
                live = beats_uv[:, wave].any(axis=1)
                if not live.any():
                    continue
                n_samples, weights = wave.stop - wave.start, ensemble.n_beats[live].astype(float)
                parts = parts_of(beats_uv[live, wave], _LEVELS_PER_SAMPLE * n_samples)
                mean = mean_of(parts, weights, corrected=corrected)
                signal_uv[lead, wave] = signal_of(parts, mean, weights, n_samples)
                scales[live, lead, index] = mean.scales
                fiducial = ensemble.n_before - wave.start
                shifts[live, lead, index] = mean.shifts + (mean.scales - 1) * fiducial
            progress("Averaging the shapes", (lead + 1) / n_leads)
    maps = {
        "start_ms": time_ms[[min(wave.start, len(time_ms) - 1) for wave in waves]],
        "scale": scales,
        "shift_ms": shifts * 1000 / ensemble.rate_hz,
    }
    return replace(plain, signal_uv=signal_uv, details={"wave_maps": maps})
