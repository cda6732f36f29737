"""A per-user folder for what is slow to fetch or build."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from beatfold.errors import BeatfoldError


def _root() -> Path:
    if chosen := os.environ.get("BEATFOLD_CACHE"):
        return Path(chosen).expanduser().absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "beatfold"


def cached(name: str, make: Callable[[Path], Path]) -> Path:
    """The cache's file or folder `name`. If it is absent, `make` builds it in a scratch folder.

    It appears whole, by one renaming, so several processes may ask for it at once.
    """
    entry = _root() / name
    try:
        if not entry.exists():
            entry.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=_root(), prefix="unfinished-") as scratch:
                made = make(Path(scratch))
                try:
                    made.replace(entry)
                except OSError:
                    if not entry.exists():  # else another process was quicker
                        raise
    except OSError as error:
        raise BeatfoldError(
            f"Cannot write to the cache {_root()}: {error.strerror or error}. "
            "Set BEATFOLD_CACHE to a writable folder with free space."
        ) from error
    return entry
