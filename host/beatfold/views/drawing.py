"""What all pictures share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.figure import Figure

INK, BAD, FAINT, PAPER = "#1d4f7c", "#c0392b", "#c9ced4", "#f4f6f8"
WIDTH_IN = 10.0
_DPI = 150
_LABEL_CHARACTERS = 18

_STYLE = {
    "text.parse_math": False,  # a lead may be called $x$
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def drawing() -> Iterator[None]:
    """Make and render figures in here, whatever the user's matplotlib settings are."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def label(name: str) -> str:
    """A lead's name, short enough for a picture."""
    name = " ".join(name.split())
    return name if len(name) <= _LABEL_CHARACTERS else f"{name[: _LABEL_CHARACTERS - 1]}…"


def png(figure: Figure) -> bytes:
    """Render without pyplot, so that no window system is needed."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
    return buffer.getvalue()
