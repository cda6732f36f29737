"""What a user needs in order to pick a class: its size, its timing and its mean QRS."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatfold.beat_log import BeatLog
from beatfold.beats.families import spread
from beatfold.beats.rhythm import intervals_before
from beatfold.capture import Capture
from beatfold.ensemble import Cycle
from beatfold.recording import Recording

_HALF_MS = 120
_N_AVERAGED = 32
_EDGE_MS = 10


def class_table(
    source: Recording | Capture, log: BeatLog, refer: Callable[[Cycle], Cycle]
) -> dict[str, NDArray[Any]]:
    """`Average.details["classes"]`. `refer` subtracts the reference from leads × samples."""
    numbers = np.arange(1, log.shape.max() + 1)
    n_before = n_after = round(_HALF_MS * source.rate_hz / 1000)
    input_hz = source.rate_hz
    if isinstance(source, Capture):
        n_before, n_after = (min(n_after, n) for n in source.settings.window_samples(input_hz))
        input_hz *= source.decimation
    rr_ms = intervals_before(log.sample) * 1000 / input_hz
    n_edge = max(1, round(_EDGE_MS * source.rate_hz / 1000))

    qrs_uv = np.full((len(numbers), len(source.leads), n_before + n_after), np.nan)
    median_rr_ms = np.full(len(numbers), np.nan)
    for index, number in enumerate(numbers):
        own = log.shape == number
        if own[1:].any():
            median_rr_ms[index] = np.median(rr_ms[1:][own[1:]])
        if isinstance(source, Capture):
            mean_uv = _of_blocks(source, own, n_before, n_after)
        else:
            mean_uv = _of_beats(source, log.sample[own], n_before, n_after)
        lacking = np.isnan(mean_uv)
        mean_uv = refer(np.nan_to_num(mean_uv))
        mean_uv -= mean_uv[:, :n_edge].mean(axis=1, keepdims=True)
        qrs_uv[index] = np.where(lacking, np.nan, mean_uv)
    return {
        "number": numbers,
        "n_beats": np.bincount(log.shape)[1:],
        "rr_ms": median_rr_ms,
        "qrs_uv": qrs_uv,
        "time_ms": np.arange(-n_before, n_after) * 1000 / source.rate_hz,
    }


def _of_beats(
    recording: Recording, samples: NDArray[np.int64], n_before: int, n_after: int
) -> Cycle:
    inside = samples[(samples >= n_before) & (samples + n_after <= recording.n_samples)]
    total_uv = np.zeros((len(recording.leads), n_before + n_after))
    counts = np.zeros((len(recording.leads), 1))
    for sample in spread(inside, _N_AVERAGED).tolist():
        beat_uv = recording.samples_uv(sample - n_before, sample + n_after)
        whole = np.isfinite(beat_uv).all(axis=1)
        total_uv[whole] += beat_uv[whole]
        counts[whole] += 1
    return total_uv / np.where(counts, counts, np.nan)


def _of_blocks(capture: Capture, own: NDArray[np.bool_], n_before: int, n_after: int) -> Cycle:
    """From the commonest of the board's shapes in the class, since their fiducials may differ."""
    shapes = capture.beats.shape[own]
    blocks = [block for block in capture.blocks if block.shape == np.bincount(shapes).argmax()]
    blocks = [blocks[index] for index in spread(np.arange(len(blocks)), _N_AVERAGED)]
    middle, _ = capture.settings.window_samples(capture.rate_hz)
    parts_uv = [block.mean_uv()[:, middle - n_before : middle + n_after].copy() for block in blocks]
    return np.asarray(np.average(parts_uv, axis=0, weights=[block.n_beats for block in blocks]))
