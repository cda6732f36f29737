"""Subtracts mains without a notch filter.

A notch rings on the QRS complex, into the very stretch where late potentials lie. Here sinusoids
are fitted only where the heart is slow, and then subtracted throughout. The step is linear and the
same for every cycle, so applying it to each or to their mean gives the same.
"""

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Cycle
from beatfold.errors import BeatfoldError
from beatfold.smoothing import running_mean

_HARMONICS = (1, 2, 3, 5, 7)
_QRS_MS = (-70, 140)  # with room for a late potential
_MIN_PERIODS = 6
_BUSY = 4  # times the median activity, as under a neighbouring QRS or a pacing spike


def _fast_part(signal: Cycle, half: int) -> Cycle:
    """Without P, T and wander: shorter by 2 × `half` at either end."""
    for _ in range(2):
        signal = signal[:, half:-half] - running_mean(signal, 2 * half + 1)
    return signal


class MainsRemover:
    """`mean_uv` holds the good leads' mean cycle, which shows where the heart is slow."""

    def __init__(
        self, mean_uv: Cycle, time_ms: NDArray[np.float64], rate_hz: float, mains_hz: float
    ) -> None:
        half = max(1, round(rate_hz / mains_hz / 2))
        inner_ms = time_ms[2 * half : -2 * half]
        usable = (inner_ms < _QRS_MS[0] - 1000 / mains_hz) | (inner_ms > _QRS_MS[1])
        if usable.sum() < _MIN_PERIODS * rate_hz / mains_hz or 2.02 * mains_hz > rate_hz:
            raise BeatfoldError(
                f"Mains cannot be fitted in {time_ms[-1] - time_ms[0]:.0f} ms at {rate_hz:g} Hz. "
                "Lengthen --before or --after, or leave out --mains."
            )
        ramp = np.linspace(-1, 1, len(time_ms))
        waves = []
        for harmonic in (h for h in _HARMONICS if 2.02 * h * mains_hz <= rate_hz):
            phase = 2 * np.pi * harmonic * mains_hz * time_ms / 1000
            # A changing amplitude and phase stand for a frequency that is a little off.
            waves += [f(phase) * ramp**power for f in (np.sin, np.cos) for power in range(3)]
        self._waves, self._half = np.array(waves), half
        fast_waves = _fast_part(self._waves, half)

        fast_uv = _fast_part(mean_uv, half)
        rest_uv = fast_uv - fast_uv[:, usable] @ np.linalg.pinv(fast_waves[:, usable]) @ fast_waves
        activity = np.convolve((rest_uv**2).mean(axis=0), np.hanning(6 * half), "same") + 1e-9
        # Soft, so that a tiny change of the mean cannot change the fit by much.
        trust = usable / (1 + (activity / (_BUSY * np.median(activity[usable]))) ** 2)
        self._fit = trust[:, None] * np.linalg.pinv(fast_waves * trust, rcond=1e-3)

    def subtract(self, cycle_uv: Cycle) -> Cycle:
        """In place."""
        cycle_uv -= _fast_part(cycle_uv, self._half) @ self._fit @ self._waves
        return cycle_uv
