"""Outputs that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from beatfold.errors import BeatfoldError


def write_error(path: Path, error: OSError) -> BeatfoldError:
    """Put a failed write into words."""
    cause = os.strerror(error.errno) if error.errno else str(error)
    return BeatfoldError(
        f"Cannot write {path}: {cause}. Choose a file in a writable folder with free space."
    )


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a scratch path beside `path`, which takes its place if the block succeeds."""
    target = Path(path)
    if target.is_dir():
        raise BeatfoldError(f"{target} is a folder. Name a file to write.")
    scratch = target.with_name(f".{target.stem}.{os.getpid()}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise write_error(target, error) from error
