"""A baseline through the PQ segments of successive beats (after Meyer and Keiser, 1977).

Only those segments decide it, so it cannot take anything out of ST or T.
"""

import numpy as np
from numpy.typing import NDArray

from beatfold.beat_log import BeatLog
from beatfold.cycles.cutting import Cutter

_LONGEST_SPAN = 2.6  # typical intervals: enough to bridge an ectopic beat and its pause
_LEAST_WEIGHT = 1e-3


class Knots:
    """The level of each accepted beat where `weights`, shape (n_samples,), pick it out."""

    def __init__(self, cutter: Cutter, log: BeatLog, weights: NDArray[np.float64]) -> None:
        n_before, _ = cutter.settings.window_samples(cutter.recording.rate_hz)
        first, last = np.flatnonzero(weights > _LEAST_WEIGHT * weights.max())[[0, -1]].tolist()
        used = weights[first : last + 1] / weights[first : last + 1].sum()
        self._fiducials = log.sample[log.accepted]
        starts = self._fiducials - n_before + first
        self._at = starts + used @ np.arange(len(used))
        self.level_uv = np.array([cutter.read(at, at + len(used)) @ used for at in starts.tolist()])

        # Across a long gap the levels say nothing, so the curve ends on either side of it.
        typical = np.median(np.diff(log.sample)) if len(log.sample) > 1 else 0
        spans = np.diff(self._at)
        ends = np.flatnonzero((spans > _LONGEST_SPAN * typical) | (spans <= 0)) + 1
        self._bounds = np.concatenate([[0], ends, [len(starts)]])
        self._slope_uv = np.zeros_like(self.level_uv)
        for run in map(slice, self._bounds[:-1], self._bounds[1:]):
            if run.stop - run.start > 1:
                self._slope_uv[run] = np.gradient(self.level_uv[run], self._at[run], axis=0)

    def constant(self, fiducial: int, samples: NDArray[np.int64]) -> NDArray[np.float64]:
        """The beat's own level throughout: a `cutting.Baseline`."""
        own_uv = self.level_uv[np.searchsorted(self._fiducials, fiducial)]
        return np.repeat(own_uv[:, None], len(samples), axis=1)

    def spline(self, fiducial: int, samples: NDArray[np.int64]) -> NDArray[np.float64]:
        """A cubic Hermite curve, straight beyond its ends: a `cutting.Baseline`.

        Unlike a natural spline it is local, so an electrode's pop disturbs three beats only.
        """
        run = np.searchsorted(self._bounds, np.searchsorted(self._fiducials, fiducial), "right")
        first, stop = self._bounds[run - 1 : run + 1]
        if stop - first == 1:
            return self.constant(fiducial, samples)
        left = np.clip(np.searchsorted(self._at, samples) - 1, first, stop - 2)
        span = self._at[left + 1] - self._at[left]
        unbounded = (samples - self._at[left]) / span
        u = np.clip(unbounded, 0, 1)
        rise = u * u * (3 - 2 * u)
        from_left = span * (u * (1 - u) ** 2 + np.minimum(unbounded, 0))
        from_right = span * (u * u * (u - 1) + np.maximum(unbounded - 1, 0))
        level_uv, slope_uv = self.level_uv.T, self._slope_uv.T
        return np.asarray(
            level_uv[:, left] * (1 - rise)
            + level_uv[:, left + 1] * rise
            + slope_uv[:, left] * from_left
            + slope_uv[:, left + 1] * from_right
        )
