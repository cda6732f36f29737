"""Builds MicroPython for a Cortex-M4 that QEMU emulates."""

import hashlib
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import beatfold_device
from beatfold.firmware.cache import cached
from beatfold.firmware.native import TARGETS
from beatfold.firmware.sources import micropython_tree
from beatfold.firmware.tools import find_tool, run_tool

ARCH = "armv7emsp"

_PORT = Path(beatfold_device.__file__).absolute().parent / "emulator"
_IMAGE = "micropython.elf"
_FLAGS = ("-std=gnu99", "-DNDEBUG", "-ffunction-sections", "-fdata-sections")
_QUICK = {"vm.c", "gc.c"}  # MicroPython's own builds optimise these for speed, the rest for size
_SHARED = ("runtime/gchelper_generic.c", "libc/printf.c", "libc/string0.c")
_QEMU_OPTIONS = (
    *("-machine", "mps2-an386", "-nodefaults", "-display", "none", "-semihosting"),
    *("-chardev", "stdio,id=line,signal=off", "-serial", "chardev:line"),
    *("-icount", "shift=6"),  # time passes by instructions, so that a timer counts them
)


def emulator_command() -> list[str]:
    """Runs main.py in the current folder, with standard input and output as the UART."""
    qemu = find_tool("qemu-system-arm", "Install QEMU (Debian: qemu-system-arm).")
    compiler = find_tool(TARGETS[ARCH].compiler, TARGETS[ARCH].remedy)
    tree = micropython_tree()
    digest = hashlib.sha256(repr((str(compiler), compiler.stat().st_mtime_ns)).encode())
    for path in [Path(__file__), *sorted([*_PORT.glob("*.*"), *tree.glob("py/*.[ch]")])]:
        digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    name = f"emulator-{digest.hexdigest()[:16]}/{_IMAGE}"
    image = cached(name, lambda scratch: _build(compiler, tree, scratch))
    return [str(qemu), *_QEMU_OPTIONS, "-kernel", str(image)]


def _run(scratch: Path, *command: str | Path) -> str:
    remedy = f"Is the compiler complete? {TARGETS[ARCH].remedy}"
    return run_tool(command, scratch, "build MicroPython for the emulator", remedy)


def _build(gcc: Path, tree: Path, scratch: Path) -> Path:
    compiler = [str(gcc), *_FLAGS, *TARGETS[ARCH].flags, "-I.", f"-I{_PORT}", f"-isystem{tree}"]
    sources = [*sorted(_PORT.glob("*.c")), *sorted(tree.glob("py/*.c"))]
    _generate_headers(compiler, sources, tree, scratch)

    def compile_one(source: Path) -> None:
        flags = ["-O3" if source.name in _QUICK else "-Os", "-fno-builtin" * (source in shared)]
        if source.parent == _PORT:
            flags += ["-Wall", "-Wextra", "-Werror" * bool(os.environ.get("BEATFOLD_WERROR"))]
        _run(scratch, *compiler, *filter(None, flags), "-c", source)

    shared = [tree / "shared" / name for name in _SHARED]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_one, [*sources, *shared]))
    link = ["-nostartfiles", "-Wl,--gc-sections", "-T", str(_PORT / "memory.ld"), "-o", _IMAGE]
    _run(scratch, *compiler, *link, *sorted(scratch.glob("*.o")))
    return scratch / _IMAGE


def _generate_headers(compiler: list[str], sources: list[Path], tree: Path, scratch: Path) -> None:
    """The tables of names, modules and roots that MicroPython collects from its sources."""
    headers = scratch / "genhdr"
    headers.mkdir()

    def script(name: str, *arguments: str | Path) -> str:
        return _run(scratch, sys.executable, "-B", "-Wignore", tree / "py" / name, *arguments)

    def preprocess(source: Path, *flags: str) -> bytes:
        _run(scratch, *compiler, "-E", "-DNO_QSTR", *flags, "-o", "one.i", source)
        return (scratch / "one.i").read_bytes()

    script("makeversionhdr.py", headers / "mpversion.h")
    (scratch / "all.i").write_bytes(b"".join(map(preprocess, sources)))
    for kind in ("qstr", "module", "root_pointer"):
        script("makeqstrdefs.py", "split", kind, "all.i", kind, "_")
        script("makeqstrdefs.py", "cat", kind, "_", kind, f"{kind}.txt")
    settings = preprocess(tree / "py/qstrdefs.h", "-P")
    (scratch / "names.txt").write_bytes(settings + (scratch / "qstr.txt").read_bytes())
    (headers / "qstrdefs.generated.h").write_text(script("makeqstrdata.py", "names.txt"))
    (headers / "moduledefs.h").write_text(script("makemoduledefs.py", "module.txt"))
    (headers / "root_pointers.h").write_text(script("make_root_pointers.py", "root_pointer.txt"))
