"""Runs each test_*.c under the address and undefined-behaviour sanitizers. It passes with 0."""

import os
import shlex
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
KERNELS = HERE.parents[1] / "cffi_kernels/beatfold_kernels"
FOLDERS = [KERNELS / "realtime", KERNELS / "refine"]
COMPILE = [
    *shlex.split(os.environ.get("CC", "cc")),
    *("-std=c99", "-O1", "-g", "-Wall", "-Wextra", "-Werror"),
    *("-fsanitize=address,undefined", "-fno-sanitize-recover=all"),
    *(f"-I{folder}" for folder in FOLDERS),
]


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


@pytest.fixture(scope="module")
def kernels(tmp_path_factory, require):
    """The object files of all kernels."""
    folder = tmp_path_factory.mktemp("kernels")
    (folder / "empty.c").write_text("int main(void) { return 0; }\n")
    probe = run(folder, *COMPILE, "empty.c")
    require(probe.returncode == 0, f"Install the compiler's sanitizer libraries. {probe.stderr}")
    built = run(folder, *COMPILE, "-c", *(path for each in FOLDERS for path in each.glob("*.c")))
    assert built.returncode == 0, built.stderr
    return sorted(folder.glob("*.o"))


def build_and_run(source, kernels, folder):
    built = run(folder, *COMPILE, source, *kernels, "-lm", "-o", "program")
    assert built.returncode == 0, built.stderr
    return run(folder, folder / "program")


@pytest.mark.parametrize("source", sorted(HERE.glob("test_*.c")), ids=lambda path: path.name)
def test_c_program_passes(source, kernels, tmp_path):
    done = build_and_run(source, kernels, tmp_path)

    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("body", "finding"),
    [
        ("uint8_t bytes[4] = {0}; bf_crc32(bytes, 4 + n);", "stack-buffer-overflow"),
        ("volatile int32_t sum = INT32_MAX; sum += n;", "signed integer overflow"),
    ],
    ids=["address", "undefined"],
)
def test_sanitizers_stop_a_faulty_program(body, finding, kernels, tmp_path):
    source = tmp_path / "faulty.c"
    source.write_text(f'#include "bf_crc.h"\nint main(void) {{ volatile int n = 1; {body} }}\n')

    done = build_and_run(source, kernels, tmp_path)

    assert done.returncode != 0
    assert finding in done.stderr
