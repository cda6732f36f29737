"""Every method against the truth, on beats that vary in duration and on beats that do not."""

import sys
import warnings
from typing import Any

import numpy as np

import beatfold
from against_truth import fiducial_ms, like, true_beats
from beatfold import Average, Warping
from beatfold.simulator.simulation import Simulation

METHODS = {
    "coherent": ("coherent", Warping()),
    "ddtw": ("ddtw", Warping()),
    "ddtw --pla 0.02": ("ddtw", Warping(pla_tolerance=0.02)),
    "ddtw --per-lead": ("ddtw", Warping(per_lead=True)),
    "spline": ("spline", Warping()),
    "isa": ("isa", Warping()),
    "cisa": ("cisa", Warping()),
}
WIDE_GATE = beatfold.Settings(threshold=0.9)
STILL: dict[str, Any] = {"mains_uv": 0, "wander_uv": 0, "breathing": 0, "ectopic_share": 0}


def error_uv(torso: Simulation, result: Average, span_ms: tuple[float, float]) -> float:
    """Against the true shape at the beats' mean duration, wherever the fiducial was put."""
    stretch = torso.truth.beat_stretches[true_beats(torso, result)].mean()
    time_ms = result.time_ms + fiducial_ms(torso, result)
    within = (time_ms >= span_ms[0]) & (time_ms <= span_ms[1])
    truth_uv = like(result, torso.truth.cycle_uv(time_ms[within] / stretch))
    return float(np.sqrt((result.signal_uv[:, within] - truth_uv).var(axis=1).mean()))


def late_share(torso: Simulation, result: Average) -> float:
    time_ms = result.time_ms + fiducial_ms(torso, result)
    late_uv = like(result, torso.truth.late_potential_uv(time_ms))
    left_uv = result.signal_uv - like(result, torso.truth.cycle_uv(time_ms)) + late_uv
    return float(np.vdot(np.diff(left_uv), np.diff(late_uv)) / np.sum(np.diff(late_uv) ** 2))


def main(names: list[str]) -> None:
    for title, case in {"8 µV white noise": STILL, "with breathing, wander, mains": {}}.items():
        varied = beatfold.simulate(stretch=0.08, **case)
        steady = beatfold.simulate(stretch=0, late_potential_uv=10, **case)
        print(f"\n64 leads, 120 s, {title}\n{'':18}varied: QRS error | steady: error, late, noise")
        plain: list[float] = []
        for name in ["coherent", *names]:
            method, warping = METHODS[name]
            a, b = (
                beatfold.average(torso, method=method, settings=WIDE_GATE, warping=warping)
                for torso in (varied, steady)
            )
            errors_uv = [error_uv(varied, a, (-60, 60)), error_uv(steady, b, (-250, 450))]
            plain = plain or errors_uv
            honesty = np.sqrt(np.mean(b.noise_uv**2)) / errors_uv[1]
            print(
                f"{name:18}{errors_uv[0] / plain[0]:5.2f} ({errors_uv[0]:4.1f} µV, "
                f"{a.beats.accepted.sum()} beats) {errors_uv[1] / plain[1]:8.2f}"
                f"{late_share(steady, b):7.0%}{honesty:7.2f}"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", beatfold.BeatfoldWarning)
    main(sys.argv[1:] or list(METHODS)[1:])
