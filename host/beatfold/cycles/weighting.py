"""Weights by lead and moment, so that a burst of noise costs only where it is.

Noise is measured beside the QRS complexes and never as a difference from the average within
them. So the weights cannot favour beats that resemble the others, or shrink what all of them share.
"""

import numpy as np
from numpy.typing import NDArray

from beatfold.ensemble import Cycle, Ensemble, node_samples

Floats = NDArray[np.float64]

_N_PILOT = 24  # beats from which the usual noise is learned
_MIN_BEATS = 8
_LAG_MS = 5  # a second difference over it passes muscle noise, and hardly P or T
_QRS_MS = 80  # on either side of every beat: not measured, but bridged
_SMOOTHING_MS = 30
_N_PROBES = 12  # in a node's stretch, at least
_STEADY = (2, 3)  # powers, in units of the usual, between which weighting sets in
_SLOW_OUTLIER = 16  # likewise for the power of a slow error, such as a pop's tail
_FLOOR_UV2 = 0.25


class Weigher:
    """Gives unreferenced cycles a weight for each lead and node, and one common mode.

    Parameters
    ----------
    ensemble : Ensemble
        Of single beats without their baseline, and not referenced.
    beat_s : ndarray
        The time of every beat in the recording, accepted or not.
    electrodes : ndarray of bool, shape (n_leads,)
        The leads that share a common mode and are sound enough to measure it.
    targets : list of int
        The leads from which a reference will be subtracted.
    """

    def __init__(
        self, ensemble: Ensemble, beat_s: Floats, electrodes: NDArray[np.bool_], targets: list[int]
    ) -> None:
        self._ensemble, self._beat_s = ensemble, beat_s
        self._electrodes = electrodes & (electrodes.sum() > 2)
        self._targets = targets if len(targets) < len(electrodes) else slice(None)
        self._sharing = self._electrodes.astype(float)
        self._sharing[targets] = self._electrodes.any()
        nodes = node_samples(ensemble.n_samples, ensemble.rate_hz)
        self._node_s = (nodes - ensemble.n_before) / ensemble.rate_hz
        apart_ms = 1000 * (self._node_s[:, None] - self._node_s)
        self._kernel = np.exp(-0.5 * (apart_ms / _SMOOTHING_MS) ** 2) + 1e-12

        self._lag = max(1, round(_LAG_MS * ensemble.rate_hz / 1000))
        self._stride = max(1, int(nodes[1]) // _N_PROBES)
        probes = np.arange(self._lag, ensemble.n_samples - self._lag, self._stride)
        self._pooling = (np.rint(probes / nodes[1])[:, None] == np.arange(len(nodes))).astype(float)
        self._n_probes = self._pooling.sum(axis=0)
        self._pooling /= np.maximum(self._n_probes, 1)
        self._learn(np.unique(np.linspace(0, len(ensemble) - 1, _N_PILOT).astype(int)))

    @staticmethod
    def suits(ensemble: Ensemble) -> bool:
        return len(ensemble) >= _MIN_BEATS

    def _learn(self, pilot: NDArray[np.int64]) -> None:
        self._pilot_uv = np.zeros((len(self._sharing), self._ensemble.n_samples))
        fast, slow, clear = [], [], []
        for index in pilot.tolist():
            cycle_uv, counts = self._ensemble.cycle_uv(index), self._counts(index)
            self._pilot_uv += cycle_uv / len(pilot)
            bends_uv, slow_uv = self._sketch(cycle_uv)
            fast.append(self._smooth(self._fast_power(bends_uv, counts)[0], counts))
            slow.append(slow_uv)
            clear.append(counts > 0)
        # The lower quartile holds even if bursts fill half the time. It is 0.85 of a steady mean.
        usual_uv2 = np.quantile(np.hstack(fast), 0.25, axis=1, keepdims=True) / 0.85 + _FLOOR_UV2
        # The heart's own bends, and a pacing spike, are no noise however they vary.
        shared_uv2 = self._fast_power(self._sketch(self._pilot_uv)[0], self._n_probes)[0]
        self._heart_uv2 = np.median(np.array(fast), axis=0) * (shared_uv2 > usual_uv2)
        self._usual_uv2 = usual_uv2
        slow = [self._without_median(slow_uv) for slow_uv in slow]
        self._slow_uv = np.median(slow, axis=0)
        powers = [self._slow_power(*pair) for pair in zip(slow, clear, strict=True)]
        by_lead = np.median(powers, axis=0)
        self._usual_slow_uv2 = np.maximum(by_lead, np.median(by_lead)) + _FLOOR_UV2

    def _counts(self, index: int) -> Floats:
        """The probes in each node's stretch, or 0 near a QRS complex."""
        at_s = self._ensemble.time_s[index] + self._node_s
        first, stop = np.searchsorted(self._beat_s, [at_s - _QRS_MS / 1000, at_s + _QRS_MS / 1000])
        return np.asarray(self._n_probes * (first == stop))

    def _sketch(self, cycle_uv: Cycle) -> tuple[Floats, Floats]:
        """Second differences at the probes, and means by node."""
        lag, stride = self._lag, self._stride
        middle_uv = np.ascontiguousarray(cycle_uv[:, lag:-lag:stride])
        bends_uv = cycle_uv[:, : -2 * lag : stride] + cycle_uv[:, 2 * lag :: stride]
        bends_uv -= middle_uv
        bends_uv -= middle_uv
        return bends_uv, middle_uv @ self._pooling

    def _fast_power(self, bends_uv: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """By lead and node, without the common mode; and each lead's share in that mode."""
        share = self._electrodes / max(1, self._electrodes.sum())
        for _ in range(2):
            own_uv = bends_uv - np.outer(self._sharing, share @ bends_uv)
            power_uv2 = np.square(own_uv, out=own_uv) @ self._pooling
            if not share.any():
                break
            noise_uv2 = power_uv2 @ counts + _FLOOR_UV2
            # No lead counts more than the typical one, or it would hide its own noise.
            share = self._electrodes / np.maximum(noise_uv2, np.median(noise_uv2[self._electrodes]))
            share /= share.sum()
        return power_uv2, share

    def _smooth(self, power_uv2: Floats, counts: Floats) -> Floats:
        kernel = self._kernel * (counts[:, None] + 1e-30)
        return np.asarray(power_uv2 @ (kernel / kernel.sum(axis=0)))

    def _without_median(self, slow_uv: Floats) -> Floats:
        if not self._electrodes.any():
            return slow_uv
        ordered_uv = np.sort(slow_uv[self._electrodes], axis=0)
        return np.asarray(slow_uv - np.outer(self._sharing, ordered_uv[len(ordered_uv) // 2]))

    def _slow_power(self, slow_uv: Floats, clear: NDArray[np.bool_]) -> Floats:
        return np.asarray((slow_uv - self._slow_uv) ** 2 @ clear / max(1, clear.sum()))

    def weighed(self, index: int) -> tuple[Cycle, Floats]:
        """The cycle, and weights of shape (n_leads, n_nodes) that are 1 in steady noise."""
        cycle_uv, counts = self._ensemble.cycle_uv(index), self._counts(index)
        bends_uv, slow_uv = self._sketch(cycle_uv)
        power_uv2, share = self._fast_power(bends_uv, counts)
        excess = self._smooth(power_uv2, counts) / (self._usual_uv2 + self._heart_uv2)
        onset = np.clip((excess - _STEADY[0]) / (_STEADY[1] - _STEADY[0]), 0, 1)
        weights = 1 / (1 + onset * (excess - 1))

        slow = self._slow_power(self._without_median(slow_uv), counts > 0) / self._usual_slow_uv2
        popped = slow > _SLOW_OUTLIER
        if 4 * popped.sum() <= len(popped):  # what shows in many leads may be the heart
            weights[popped] *= (_SLOW_OUTLIER / slow[popped, None]) ** 2
            share = share * ~popped

        # Leads with unequal weights would keep unequal parts of the common mode. Only its
        # departure from the pilot's is taken, so that changing shares move nothing of the heart.
        if share.any():
            share = share / share.sum()
            cycle_uv[self._targets] -= share @ cycle_uv - share @ self._pilot_uv
        return cycle_uv, weights
