import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import beatfold
from beatfold import BeatfoldError, BeatfoldWarning
from beatfold.beat_log import Verdict
from beatfold.recording import ArrayRecording
from made_beats import centred

SMALL = {"n_leads": 16, "rate_hz": 512, "seconds": 40}


def in_memory(**scenario):
    simulation = beatfold.simulate(**SMALL | scenario)
    return simulation.leads, simulation.samples_uv()


def mean_of_accepted(read_uv, result):
    n_before, n_after = result.settings.window_samples(result.rate_hz)
    fiducials = result.beats.sample[result.beats.accepted].tolist()
    return np.mean([read_uv(at - n_before, at + n_after) for at in fiducials], axis=0)


@pytest.mark.parametrize("heart_rate_bpm", [70, 200])
def test_only_averaged_noise_is_left_even_where_windows_overlap(heart_rate_bpm):
    simulation = beatfold.simulate(**SMALL, heart_rate_bpm=heart_rate_bpm, wander_uv=0, noise_uv=20)
    result = beatfold.average(simulation)
    truth_uv = mean_of_accepted(simulation.truth.heart_uv, result)
    error_uv = centred(result.signal_uv - (truth_uv - truth_uv[-3:].mean(axis=0)))
    assert result.reference == "wilson"
    # Wilson's terminal adds a third to the variance; the rest is mains that differs by lead.
    expected_uv = 20 * np.sqrt(4 / 3 / result.beats.accepted.sum())
    assert_allclose(np.median(error_uv.std(axis=1)), expected_uv, rtol=0.15)
    assert (result.noise_uv > 0.85 * error_uv.std(axis=1)).all()
    onset_ms = -simulation.truth.qrs_ms / 2
    assert onset_ms - 50 < result.baseline_ms < onset_ms + 20  # the fiducial is not quite central


def test_leads_that_come_off_are_found():
    simulation = beatfold.simulate(**SMALL | {"n_leads": 64}, n_leads_off=3)
    with pytest.warns(BeatfoldWarning, match="unplugged"):
        result = beatfold.average(simulation)
    assert result.bad_leads == dict.fromkeys(simulation.truth.leads_off, "saturated")


def test_a_lead_with_wild_wander_is_noisy():
    leads, signal_uv = in_memory()
    signal_uv[4] += 5000 * np.sin(np.arange(signal_uv.shape[1]) / 100)
    with pytest.warns(BeatfoldWarning, match="very noisy"):
        result = beatfold.average(ArrayRecording("wild", leads, 512, signal_uv))
    assert result.bad_leads == {"E5": "noisy"}


def test_a_beat_with_a_missing_sample_is_incomplete():
    leads, signal_uv = in_memory()
    whole = beatfold.average(ArrayRecording("whole", leads, 512, signal_uv))
    beat = np.flatnonzero(whole.beats.accepted)[10]
    signal_uv[3, whole.beats.sample[beat] + 150] = np.nan
    result = beatfold.average(ArrayRecording("holed", leads, 512, signal_uv))
    assert result.beats.verdict[beat] == Verdict.INCOMPLETE
    assert np.isfinite(result.signal_uv).all()


def test_a_lead_without_samples_costs_no_beats():
    leads, signal_uv = in_memory()
    signal_uv[3] = np.nan
    with pytest.warns(BeatfoldWarning, match="no samples"):
        result = beatfold.average(ArrayRecording("holed", leads, 512, signal_uv))
    assert result.bad_leads == {"E4": "missing"}
    assert result.beats.accepted.mean() > 0.8
    assert np.isnan(result.signal_uv).any(axis=1).tolist() == [lead == "E4" for lead in leads]


@pytest.mark.parametrize("n_samples", [0, 10, 5000])
def test_a_flat_recording_has_no_beats(n_samples):
    with pytest.raises(BeatfoldError, match="No heartbeats were found in flat"):
        beatfold.average(ArrayRecording("flat", ["I", "II"], 500, np.zeros((2, n_samples))))


def test_when_no_beat_passes_the_error_names_the_threshold():
    with pytest.raises(BeatfoldError, match=r"No beat .* was accepted.*--threshold"):
        beatfold.average(
            beatfold.simulate(**SMALL, noise_uv=40), settings=beatfold.Settings(threshold=1)
        )


def test_memory_does_not_hold_the_cycles():
    leads, signal_uv = in_memory(rate_hz=1024, seconds=240, ectopic_share=0)
    average, recording = beatfold.average, ArrayRecording("long", leads, 1024, signal_uv)
    tracemalloc.start()
    result = average(recording)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 0.4 * result.beats.accepted.sum() * result.signal_uv.nbytes


@pytest.mark.filterwarnings("ignore::beatfold.BeatfoldWarning")
@pytest.mark.parametrize("through_board", [False, True])
def test_ptb_average_is_the_plain_mean_of_the_accepted_beats(data, tmp_path, through_board):
    recording = beatfold.read(data / "ptbdb/s0460_re.hea")
    source = beatfold.replay(recording, tmp_path / "run.bfcap") if through_board else recording
    result = beatfold.average(source)
    expected_uv = mean_of_accepted(recording.samples_uv, result)
    assert (result.reference, result.bad_leads) == ("none", {})
    assert_allclose(centred(result.signal_uv), centred(expected_uv), atol=0.032)  # one count


@pytest.mark.parametrize("record", ["16", "49"])
def test_ninfeas_last_seven_channels_are_not_taken_for_ecg(data, record):
    with pytest.warns(BeatfoldWarning):
        result = beatfold.average(data / f"ninfea/{record}.hea")
    assert set(result.leads[27:]) <= set(result.bad_leads)
    assert len(result.bad_leads) <= 9
    assert all(lead.startswith("uni_") for lead in result.reference_leads)
