import h5py
import numpy as np
import pytest

from beatfold import BeatfoldError, read
from beatfold.files.reading import kind_of
from edf_bytes import channel, edf_bytes

BDF = edf_bytes([channel("A", np.ones((2, 5)))])


@pytest.mark.parametrize("name", ["A.BDF", "a.edf", "a", "a.h5", "µ [1].txt"])
def test_content_decides_and_not_the_name(tmp_path, name):
    (tmp_path / name).write_bytes(BDF)
    assert kind_of(tmp_path / name) == "recording"
    assert read(str(tmp_path / name)).samples_uv().tolist() == [[1] * 10]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "does not exist"),
        (b"", "is empty"),
        (b"Dear colleague,\n" * 50, "not a recording"),
        (np.random.default_rng(0).bytes(5000), "not a recording"),
        (b"BFCAP\r\n\x1a", "is a capture"),
        (b"\x89HDF\r\n\x1a\n", "HDF5 file that is damaged"),
        (BDF[:100], "ends within its header"),
        (BDF[:512], "no samples"),
    ],
    ids=range(8),
)
def test_what_is_no_recording_is_named(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.bdf").write_bytes(content)
    with pytest.raises(BeatfoldError, match=rf"a\.bdf .*{cause}"):
        read(tmp_path / "a.bdf")


def test_a_folder_is_named(tmp_path):
    with pytest.raises(BeatfoldError, match="is a folder"):
        read(tmp_path)


def test_hdf5_is_a_result_only_with_a_format_version(tmp_path):
    path = tmp_path / "a.h5"
    h5py.File(path, "w").close()
    with pytest.raises(BeatfoldError, match="not a recording"):
        kind_of(path)
    with h5py.File(path, "w") as file:
        file.attrs["format_version"] = 1
    assert kind_of(path) == "result"
    with pytest.raises(BeatfoldError, match="is a result"):
        read(path)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"unit": "mA"}, "uV, mV, V"), ({"rate_hz": 0}, "above 0"), ({"rate_hz": np.nan}, "above 0")],
)
def test_impossible_options_are_refused(tmp_path, options, remedy):
    (tmp_path / "a.bdf").write_bytes(BDF)
    with pytest.raises(BeatfoldError, match=remedy):
        read(tmp_path / "a.bdf", **options)
