"""Recording from a board, real or virtual."""

import os
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from beatfold.capture import Capture
from beatfold.files.capture_file import check_new
from beatfold.link.configuration import DEFAULT_BLOCK_BEATS, Configuration
from beatfold.link.port import Port
from beatfold.link.session import Session
from beatfold.link.virtual_board import VirtualBoard
from beatfold.progress import Progress, silent
from beatfold.recording import Recording
from beatfold.settings import Settings, check_range

_PATIENCE_S = 600  # for a cable to be plugged back in
_VIRTUAL_PATIENCE_S = 20


def record(
    port: str,
    path: Path,
    configuration: Configuration,
    watch: Callable[[Session], None],
    *,
    force: bool,
    baud: int = 115200,
    seconds: float | None = None,
    patience_s: float = _VIRTUAL_PATIENCE_S,
) -> Capture:
    check_new(path, force=force)
    with closing(Port(port, baud)) as opened:
        session = Session(opened, configuration, seconds=seconds, patience_s=patience_s)
        return session.run(path, force=force, watch=watch)


def reporting_to(progress: Progress, stage: str) -> Callable[[Session], None]:
    return lambda session: progress(stage, session.builder.n_samples / (session.n_expected or 1e18))


def acquire(
    port: str,
    path: str | os.PathLike[str],
    *,
    settings: Settings = Settings(),  # noqa: B008 (frozen)
    block_beats: int = DEFAULT_BLOCK_BEATS,
    decimation: int = 1,
    baud: int = 115200,
    seconds: float | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Capture:
    """Record from the board on `port` into the capture file `path`, and return its contents."""
    if seconds is not None:
        check_range("The duration (s)", seconds, 0.1, 1e6)
    configuration = Configuration(settings, block_beats, decimation)
    watch = reporting_to(progress, "Recording")
    options = {"force": force, "baud": baud, "seconds": seconds, "patience_s": _PATIENCE_S}
    return record(port, Path(path), configuration, watch, **options)  # type: ignore[arg-type]


def replay(
    source: str | os.PathLike[str] | Recording,
    path: str | os.PathLike[str],
    *,
    settings: Settings = Settings(),  # noqa: B008 (frozen)
    block_beats: int = DEFAULT_BLOCK_BEATS,
    decimation: int = 1,
    board: str = "cpython",
    baud: int | None = None,
    bit_errors: float = 0,
    force: bool = False,
    progress: Progress = silent,
) -> Capture:
    """Play a recording through a `VirtualBoard` into the capture file `path`.

    `board`, `baud` and `bit_errors` are the virtual board's; the rest is as in `acquire`.
    """
    configuration = Configuration(settings, block_beats, decimation)
    check_new(Path(path), force=force)
    with VirtualBoard(source, board=board, baud=baud, bit_errors=bit_errors) as virtual:
        watch = reporting_to(progress, "Replaying")
        return record(virtual.port, Path(path), configuration, watch, force=force)
