"""Cuts the cycles of a recording, to a fraction of a sample."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatfold.beat_log import BeatLog
from beatfold.ensemble import Cycle, Ensemble, node_samples
from beatfold.recording import Recording
from beatfold.settings import Settings
from beatfold_kernels.shifting import shift

Baseline = Callable[[int, NDArray[np.int64]], NDArray[np.float64]]
"""For a beat's fiducial and some samples round it, each lead's level: (n_leads, n_given)."""

_FAST_HZ = 2000  # from here on the heart fills so little of the band that 8 taps do
_KAISER_BETA = 7


def sinc_taps(fraction: float, n_taps: int) -> NDArray[np.float64]:
    """Weights for the samples from −n_taps / 2 + 1 on that give the signal at 0 ≤ fraction < 1."""
    distance = np.arange(1 - n_taps // 2, 1 + n_taps // 2) - fraction
    taps = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distance / n_taps) ** 2))
    return np.asarray(taps / taps.sum())


@dataclass(frozen=True, eq=False)
class Cutter:
    """`missing` marks the leads that are taken as zero."""

    recording: Recording
    settings: Settings
    missing: NDArray[np.bool_]

    def read(self, start: int, stop: int) -> Cycle:
        """Samples that may reach a little past either end, which is then repeated."""
        signal_uv = self.recording.samples_uv(max(start, 0), stop)
        if signal_uv.shape[1] < stop - start:
            before = max(0, -start)
            after = stop - start - before - signal_uv.shape[1]
            signal_uv = np.pad(signal_uv, [(0, 0), (before, after)], mode="edge")
        signal_uv[self.missing] = 0
        return signal_uv

    @property
    def _n_taps(self) -> int:
        return 8 if self.recording.rate_hz >= _FAST_HZ else 24

    def broken(self, log: BeatLog) -> NDArray[np.bool_]:
        """The accepted beats whose cycle would take in a missing sample."""
        found = np.zeros(len(log.sample), bool)
        before, after = self.settings.window_samples(self.recording.rate_hz)
        reach = self._n_taps // 2 + 1
        for beat in np.flatnonzero(log.accepted & self.recording._may_lack_samples):
            at = int(log.sample[beat])
            found[beat] = not np.isfinite(self.read(at - before - reach, at + after + reach)).all()
        return found

    def ensemble(self, log: BeatLog, baseline: Baseline | None = None) -> Ensemble:
        """A cycle for each accepted beat."""
        rate_hz, n_taps = self.recording.rate_hz, self._n_taps
        n_before, n_after = self.settings.window_samples(rate_hz)
        samples, fractions = log.sample[log.accepted], log.fraction[log.accepted]
        nodes = node_samples(n_before + n_after, rate_hz)
        flat = np.zeros((len(self.missing), len(nodes)))

        def cut(index: int) -> Cycle:
            fiducial = int(samples[index])
            whole, fraction = divmod(float(fractions[index]), 1)
            start = fiducial + int(whole) - n_before + 1 - n_taps // 2
            signal_uv = self.read(start, start + n_before + n_after + n_taps - 1)
            level_uv = baseline(fiducial, fiducial - n_before + nodes) if baseline else flat
            return shift(signal_uv, sinc_taps(fraction, n_taps), level_uv, int(nodes[1]))

        return Ensemble(
            leads=self.recording.leads,
            rate_hz=rate_hz,
            n_before=n_before,
            n_samples=n_before + n_after,
            n_beats=np.ones(len(samples), dtype=np.int64),
            time_s=samples / rate_hz,
            cycle_uv=cut,
        )
