"""One warp for all leads, from the normalised integral of each wave's strength."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from beatfold.methods.guides import Guides
from beatfold.methods.integrals import mean_of, parts_of
from beatfold.methods.warped import centred
from beatfold_kernels.warp import resample

Floats = NDArray[np.float64]

_N_PASSES = 3
_N_LEVELS = 100
_FLOOR = 0.1  # of a wave's peak
_LEAST_PEAK = 2  # times the beats' scatter, for a wave to be timed
_STIFF_MS = (30, 8, 40)  # the finest detail of a warp in P, QRS and T
_LEAST_POINTS = 8
_LEAST_SLOPE = 0.25


def shared_warps(found: Guides, n_beats: NDArray[np.int64], *, corrected: bool) -> Floats:
    """Smooth rising warps in points, shape (n_cycles, n_points), whose mean is the identity.

    Each pass cuts the waves from the beats as the last aligned them, so limits follow a long beat.
    A smoothing spline through the matched times of all waves bridges the quiet stretches.
    """
    points = np.arange(len(found.time_ms), dtype=np.float64)
    point_ms = float(found.time_ms[1] - found.time_ms[0])
    weights = n_beats.astype(np.float64)
    warps = np.tile(points, (len(n_beats), 1))
    bend = np.diff(np.eye(len(points)), 2, axis=0)
    stiffness = bend.T @ bend + 1e-10 * np.eye(len(points))
    for _ in range(_N_PASSES):
        beats_uv = np.array([resample(*pair) for pair in zip(found.signal_uv, warps, strict=True)])
        normal, pulls = stiffness.copy(), np.zeros_like(warps)
        for wave, stiff_ms in zip(found.waves(), _STIFF_MS, strict=True):
            if not _stands_out(beats_uv[..., wave]):
                continue
            at, times, steps = _matched(beats_uv[..., wave], warps[:, wave], weights, corrected)
            hats = np.maximum(1 - np.abs(at[:, None] - points), 0)
            trust = steps * 2 * at.std() * (point_ms / stiff_ms) ** 4
            normal += hats.T @ (trust[:, None] * hats)
            pulls += (times - at) * trust @ hats
        ahead = np.linalg.solve(normal, pulls.T).T + (1 - _LEAST_SLOPE) * points
        warps = np.maximum.accumulate(ahead, axis=1) + _LEAST_SLOPE * points
    return centred(warps, n_beats)


def _stands_out(waves_uv: Floats) -> bool:
    """Where the beats have no wave in common, as before a fibrillating QRS, only noise is left."""
    if waves_uv.shape[2] < _LEAST_POINTS:
        return False
    mean_uv = waves_uv.mean(axis=0)
    scatter_uv2 = np.median(((waves_uv - mean_uv) ** 2).sum(axis=1).mean(axis=1))
    return bool((mean_uv**2).sum(axis=0).max() > _LEAST_PEAK**2 * scatter_uv2)


def _matched(
    waves_uv: Floats, warps: Floats, weights: Floats, corrected: bool
) -> tuple[Floats, Floats, Floats]:
    """Times in the mean, the times that match them in each beat, and the area each stands for."""
    size_uv = np.linalg.norm(waves_uv, axis=1)
    size_uv[~size_uv.any(axis=1)] = size_uv.mean(axis=0)  # a flat beat stays where it is
    # Without the floor, noise would have an area and draw every wave toward the middle.
    strength = np.maximum(size_uv - _FLOOR * size_uv.max(axis=1, keepdims=True), 0) ** 2
    parts, points = parts_of(strength, _N_LEVELS), np.arange(warps.shape[1])
    rows = zip(parts.times[0], warps, strict=True)
    times = np.array([np.interp(row, points, warp) for row, warp in rows])
    mean = mean_of(replace(parts, times=times[None]), weights, corrected=corrected)
    if corrected:
        times = mean.scales[:, None] * mean.times + mean.shifts[:, None]
    return mean.times[0], times, parts.steps
