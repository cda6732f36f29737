"""The package works without its checkout: source distribution, then wheel, then demo."""

import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

from beatfold import BeatfoldError
from beatfold.firmware.native import micropython_command

ROOT = Path(__file__).parents[2]
FOLDERS = ["host", "protocol", "device", "cffi_kernels"]
LITTER = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.so", "*.pyd")


def python(folder, *arguments, path=()):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, path))}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy without the file lists of earlier builds, which could hide a missing rule."""
    copy = tmp_path_factory.mktemp("checkout")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, copy / name, ignore=LITTER)
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def installed(checkout, tmp_path_factory):
    work, target = tmp_path_factory.mktemp("dist"), tmp_path_factory.mktemp("installed")
    # Asked for neither, `build` makes the source distribution and the wheel from that.
    python(work, "-m", "build", "--no-isolation", "--outdir", work, checkout)
    (wheel,) = work.glob("*.whl")
    python(work, "-m", "pip", "install", "--no-deps", "--no-index", "--target", target, wheel)
    return target


def test_wheel_holds_every_file_of_the_packages_and_no_other_package(checkout, installed):
    packages = [path.parent for path in checkout.glob("*/*/__init__.py")]
    files = [path.relative_to(each.parent) for each in packages for path in each.rglob("*.*")]

    assert [path for path in files if not (installed / path).exists()] == []
    assert {path.name for path in installed.iterdir() if path.suffix != ".dist-info"} == {
        "bin",
        *(package.name for package in packages),
    }


def beatfold(installed, folder, *arguments):
    # Without `site`, an editable install cannot stand in for what the wheel lacks.
    path = [installed, *site.getsitepackages()]
    python(folder, "-S", installed / "bin/beatfold", *arguments, path=path)


def test_demo_runs_from_the_wheel(installed, tmp_path):
    beatfold(installed, tmp_path, "demo", "-o", "out", "--seconds", "20")

    assert {".bfcap", ".h5", ".html"} <= {path.suffix for path in (tmp_path / "out").iterdir()}


def test_firmware_runs_under_micropython_from_the_wheel(installed, tmp_path, require):
    try:
        micropython_command()
    except BeatfoldError as error:
        require(False, str(error))

    beatfold(installed, tmp_path, "demo", "-o", "out", "--seconds", "20", "--board", "micropython")

    assert list((tmp_path / "out").glob("*.html"))


@pytest.mark.usefixtures("cortex_m")
def test_firmware_runs_on_the_emulated_cortex_m_from_the_wheel(installed, tmp_path):
    beatfold(installed, tmp_path, "demo", "-o", "out", "--seconds", "20", "--board", "cortex-m")

    assert list((tmp_path / "out").glob("*.html"))


def test_firmware_for_a_board_builds_from_the_wheel(installed, tmp_path, require):
    require(shutil.which("arm-none-eabi-gcc"), "Install gcc-arm-none-eabi.")

    beatfold(installed, tmp_path, "firmware", "build", "--board", "pico2")

    assert (tmp_path / "firmware/beatfold_device/ads129x.mpy").exists()
