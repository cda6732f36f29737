"""The report: one HTML page with its pictures inside."""

import base64
import os
from collections.abc import Callable

import jinja2
from matplotlib.figure import Figure

from beatfold.cycles.bad_leads import REASONS
from beatfold.errors import BeatfoldError
from beatfold.files.atomic import replacing
from beatfold.result import Average, describe_noise, describe_reference
from beatfold.views import quality, traces
from beatfold.views.drawing import drawing, png

_PICTURES: dict[str, Callable[[Average], Figure]] = {
    "overlaid": traces.overlaid,
    "side_by_side": traces.side_by_side,
    "correlations": quality.correlations,
    "noise": quality.noise_by_lead,
}


def report(average: Average, path: str | os.PathLike[str]) -> None:
    """Write a page about an average. It needs no network, and appears whole or not at all.

    Parameters
    ----------
    average : Average
    path : path-like
        The HTML file to write.
    """
    if not isinstance(average, Average):
        raise BeatfoldError(
            f"Cannot report on a {type(average).__name__}. "
            "Give what beatfold.average or beatfold.read_result returns."
        )
    with drawing():
        pictures = {
            name: base64.b64encode(png(draw(average))).decode() for name, draw in _PICTURES.items()
        }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("beatfold.views", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template("report.html").render(
        average=average,
        pictures=pictures,
        noise=describe_noise(average),
        reference=describe_reference(average),
        reasons=REASONS,
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
