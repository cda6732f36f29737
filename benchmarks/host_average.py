"""The host's average against the truth, beside a plain mean that knows the true beat times."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import beatfold
from against_truth import error_by_lead_uv, error_uv, plain_error_uv

DATA = Path(os.environ.get("BEATFOLD_DATA", Path(__file__).parents[2] / "shared/data"))
STILL: dict[str, Any] = {"mains_uv": 0, "wander_uv": 0, "breathing": 0, "stretch": 0}
CASES: dict[str, dict[str, Any]] = {
    "white noise alone": STILL | {"ectopic_share": 0},
    "steady: with mains, wander, breathing": {},
    "steady, 30 µV": {"noise_uv": 30},
    "muscle bursts, 100 µV": {"muscle_uv": 100},
    "muscle bursts, 40 µV": {"muscle_uv": 40},
    "electrode pops": {"pops_per_minute": 20},
}


def simulated() -> None:
    print(f"{'64 leads, 2048 Hz, 120 s; three subjects':42}error ÷ plain mean's  noise_uv ÷ error")
    for name, case in CASES.items():
        ratios, honesty = [], []
        for seed in range(3):
            torso = beatfold.simulate(seed=seed, **case)
            result = beatfold.average(torso)
            ratios.append(error_uv(torso, result) / plain_error_uv(torso, result))
            honesty.append(np.median(result.noise_uv / error_by_lead_uv(torso, result)))
        print(f"{name:42}{np.round(ratios, 2)!s:22}{np.round(honesty, 2)}")


def real() -> None:
    print("\nPTB: noise_uv ÷ half the difference of NumPy's odd and even means, median lead")
    for header in sorted(DATA.glob("ptbdb/*.hea")):
        recording = beatfold.read(header)
        result = beatfold.average(recording)
        before, after = result.settings.window_samples(recording.rate_hz)
        fiducials = result.beats.sample[result.beats.accepted]
        beats_uv = np.array([recording.samples_uv(at - before, at + after) for at in fiducials])
        apart_uv = (beats_uv[::2].mean(axis=0) - beats_uv[1::2].mean(axis=0)) / 2
        ratio = np.median(result.noise_uv / apart_uv.std(axis=1))
        print(f"{header.stem:10}{np.median(result.noise_uv):6.2f} µV{ratio:6.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", beatfold.BeatfoldWarning)
    simulated()
    real()
