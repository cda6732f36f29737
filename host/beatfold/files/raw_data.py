"""Keeps what can be made again from replacing what cannot."""

from pathlib import Path

from beatfold.errors import BeatfoldError
from beatfold.files.reading import kind_of

_WFDB_SUFFIXES = (".hea", ".dat", ".xyz")


def refuse_raw_data(output: Path) -> None:
    """Refuse an output path at which a recording or a capture lies."""
    if not output.is_file():
        return
    try:
        kind = kind_of(output)
    except BeatfoldError:
        return
    # Any file beside a WFDB header of its name passes for that record, a report included.
    by_name_only = output.with_suffix(".hea").is_file() and output.suffix not in _WFDB_SUFFIXES
    if kind == "capture" or (kind == "recording" and not by_name_only):
        raise BeatfoldError(f"{output} is a {kind}, which would be lost. Give -o another name.")
