"""64 leads over 115200 baud with one bit error in 100,000, beside a perfect line."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import beatfold

NOISES_UV = (5, 8, 15, 25)


def main(path: Path) -> None:
    print("noise µV  same beats  greatest difference µV  reduction  beats in each block")
    for seed, noise_uv in enumerate(NOISES_UV):
        torso = beatfold.simulate(seed=seed, ectopic_share=0.08, noise_uv=noise_uv)
        perfect = beatfold.replay(torso, path, force=True)
        bad = beatfold.replay(torso, path, force=True, baud=115200, bit_errors=1e-5)
        same = np.array_equal(bad.beats.sample, perfect.beats.sample) and np.array_equal(
            bad.beats.verdict, perfect.beats.verdict
        )
        difference_uv = beatfold.average(bad).signal_uv - beatfold.average(perfect).signal_uv
        reduction = 3 * len(torso.leads) * torso.n_samples / perfect.n_bytes
        print(
            f"{noise_uv:8}  {same!s:10}  {np.abs(difference_uv).max():22.3f}  {reduction:9.0f}"
            f"  {[block.n_beats for block in bad.blocks]}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", beatfold.BeatfoldWarning)
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "run.bfcap"))
