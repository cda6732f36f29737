"""Keeps mains out of the signals by which beats are sorted or timed.

Left in, it sorts or aligns the beats by its phase. It then stays in the average, where no noise
figure shows it.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_MAINS_HZ = (50, 60)
_QUIET_MS = (70, 400)  # from the fiducial, on either side
_LEAST_QUIET_MS = 200


def hum_model(time_ms: Floats) -> tuple[Floats, Floats]:
    """`cycle_uv @ measure @ waves` is the mains, as fitted beside the QRS complex.

    It is zero if the window leaves too little room for that.
    """
    phases = 2 * np.pi * np.outer(_MAINS_HZ, time_ms / 1000)
    waves = np.vstack([np.sin(phases), np.cos(phases)])
    taper = np.zeros(len(time_ms))  # keeps the P and T waves out of the fit
    for side_ms in (time_ms, -time_ms):
        quiet = (side_ms > _QUIET_MS[0]) & (side_ms < _QUIET_MS[1])
        taper[quiet] = np.hanning(quiet.sum())
    if np.count_nonzero(taper) * (time_ms[1] - time_ms[0]) < _LEAST_QUIET_MS:
        return np.zeros_like(waves.T), waves
    return np.linalg.solve(waves * taper @ waves.T, waves * taper).T, waves
