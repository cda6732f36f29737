"""What `firmware build` makes, booted by the real interpreter with stand-ins for the hardware."""

import contextlib
import dataclasses
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import ads_emulator
import beatfold
from actiview_emulator import COUNT_UV, counts_of, serving, status_word, stream_bytes
from beatfold import ActiView, ADS129x, BeatfoldError, BeatfoldWarning
from beatfold.firmware import boards
from beatfold.link.line import Line

STAND_IN = Path(ads_emulator.__file__).with_name("stand_in_board.py")
ONE_BLOCK = {"block_beats": 100}  # so that the line's timing changes nothing


@pytest.fixture
def boot(micropython, monkeypatch, tmp_path):
    """Builds for a Teensy with this computer's processor, boots that, and gives its port."""
    unix = dataclasses.replace(boards.BOARDS["teensy41"], arch="x64")
    monkeypatch.setitem(boards.BOARDS, "teensy41", unix)
    with contextlib.ExitStack() as stack:

        def start(front_end, *arguments, **options):
            folder = beatfold.build_firmware("teensy41", front_end, tmp_path / "flash", **options)
            line = Line(bit_errors=0, lost_bytes=0, seed=0, loopback=False)
            stack.callback(line.close)
            with line.board_end as end:
                command = [micropython, "-X", "heapsize=768k", STAND_IN, *arguments]
                process = subprocess.Popen(command, cwd=folder, stdin=end, stdout=end)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return line.name

        yield start


@pytest.fixture(scope="module")
def torso():
    return beatfold.simulate(n_leads=12, rate_hz=1000, seconds=15)


@pytest.mark.parametrize(
    ("chip", "gain", "reference_v"), [("ads1298", 6, 2.4), ("ads1299", 24, 4.5)]
)
def test_converters_give_the_average_of_a_replay(boot, torso, chip, gain, reference_v, tmp_path):
    # Scaled so that the chips give the very counts that a replay has.
    scale = reference_v * 1e6 / gain / 2**23 / COUNT_UV
    (counts_of(torso).T * COUNT_UV * scale).astype("<f8").tofile(tmp_path / "inputs")
    port = boot(ADS129x(chip, gain=gain, names=torso.leads), chip, tmp_path / "inputs")

    capture = beatfold.acquire(port, tmp_path / "run.bfcap", seconds=15, **ONE_BLOCK)

    expected = beatfold.replay(torso, tmp_path / "replay.bfcap", **ONE_BLOCK)
    assert capture.n_lost_samples == 0
    np.testing.assert_array_equal(capture.beats.sample, expected.beats.sample)
    (block,), (other,) = capture.blocks, expected.blocks
    np.testing.assert_allclose(block.mean_uv(), scale * other.mean_uv(), rtol=1e-6)


def test_the_wrong_chip_is_named(boot, tmp_path):
    port = boot(ADS129x("ads1298"), "ads1299", tmp_path / "inputs")
    with pytest.raises(BeatfoldError, match="Converter 1"):
        beatfold.acquire(port, tmp_path / "run.bfcap")


@pytest.mark.parametrize("uart", [None, 1])
def test_actiview_gives_the_average_of_a_replay(boot, torso, uart, tmp_path):
    with serving(stream_bytes(counts_of(torso), status_word()), 1459, then="stall") as address:
        source = ActiView(address, names=torso.leads, rate_hz=1000)
        port = boot(source, "locked", own_address="192.168.1.50", uart=uart)
        capture = beatfold.acquire(port, tmp_path / "run.bfcap", seconds=15, **ONE_BLOCK)

    expected = beatfold.replay(torso, tmp_path / "replay.bfcap", **ONE_BLOCK)
    assert capture.status.tolist() == [[0, status_word()]]
    np.testing.assert_array_equal(capture.beats.sample, expected.beats.sample)
    np.testing.assert_array_equal(capture.blocks[0].mean_uv(), expected.blocks[0].mean_uv())


def test_a_wrong_count_records_nothing_and_a_closed_stream_keeps_all(boot, torso, tmp_path):
    data, path = stream_bytes(counts_of(torso), status_word()), tmp_path / "run.bfcap"
    with serving(data) as address:
        port = boot(ActiView(address, channels=25), own_address="192.168.1.50")
        with pytest.raises(BeatfoldError, match=r"has 13 channels.*Nothing was recorded"):
            beatfold.acquire(port, path)
    with pytest.raises(BeatfoldError, match="cannot be reached"):
        beatfold.acquire(port, path)
    with serving(data) as address:
        port = boot(ActiView(address, channels=12, rate_hz=1000), own_address="192.168.1.50")
        with pytest.warns(BeatfoldWarning, match="closed its stream"):
            assert beatfold.acquire(port, path).n_samples == torso.n_samples


def test_deploy_stops_the_running_firmware_and_copies_with_mpremote(boot, cli, tmp_path):
    port = boot(ADS129x("ads1298"), "ads1298", tmp_path / "inputs")
    new = beatfold.build_firmware("teensy41", ADS129x("ads1299", channels=3), tmp_path / "new")
    (tmp_path / "inputs").write_bytes(bytes(64 * 1000))
    assert beatfold.acquire(port, tmp_path / "run.bfcap", seconds=1).complete
    shutil.rmtree(tmp_path / "flash/beatfold_protocol")

    cli("firmware", "deploy", port, new)

    def files(folder):
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}

    assert files(tmp_path / "flash") == files(new)
