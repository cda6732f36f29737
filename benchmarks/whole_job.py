"""`beatfold average` as a whole process, beside MNE's read, reference, detect, epoch and mean."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import beatfold
from beatfold.files.bdf_writer import write_bdf
from beatfold.methods import METHODS

MNE_JOB = """
import sys, mne
raw = mne.io.read_raw_bdf(sys.argv[1], preload=True, verbose=False)
raw.set_eeg_reference("average", verbose=False)
events = mne.preprocessing.find_ecg_events(raw, ch_name="E25", verbose=False)[0]
mne.Epochs(raw, events, tmin=-0.25, tmax=0.45, verbose=False).average()
"""
ONE_THREAD = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def seconds(*arguments: str | Path) -> float:
    """The better of two runs."""
    times = []
    for _ in range(2):
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, *arguments], env=ONE_THREAD, check=True, capture_output=True
        )
        times.append(time.perf_counter() - began)
    return min(times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "torso.bdf")
        write_bdf(beatfold.simulate(seconds=258, stretch=0.08, ectopic_share=0), path)
        mne_s = seconds("-c", MNE_JOB, path)
        print(f"300 beats of 64 leads at 2048 Hz, one thread\n{'MNE':10}{mne_s:5.2f} s")
        for method in sys.argv[1:] or METHODS:
            output = path.with_suffix(".h5")
            ours_s = seconds("-m", "beatfold", "average", path, "-o", output, "--method", method)
            print(f"{method:10}{ours_s:5.2f} s, {ours_s / mne_s:.2f} times MNE's")
