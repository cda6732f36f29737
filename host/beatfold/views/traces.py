"""The averaged beat as traces."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from beatfold.result import Average, good_leads
from beatfold.views.drawing import BAD, FAINT, INK, PAPER, WIDTH_IN, label


def _limits_uv(average: Average) -> tuple[float, float]:
    """A range that holds the good leads, so that a bad one cannot flatten the picture."""
    good = good_leads(average)
    shown_uv = average.signal_uv[good] if good.any() else average.signal_uv
    shown_uv = shown_uv[np.isfinite(shown_uv)]
    low, high = float(shown_uv.min(initial=-1)), float(shown_uv.max(initial=1))
    return low - 0.04 * (high - low), high + 0.04 * (high - low)


def overlaid(average: Average) -> Figure:
    """The good leads on one pair of axes; all leads if none is good."""
    good = good_leads(average)
    shown_uv = average.signal_uv[good] if good.any() else average.signal_uv
    figure = Figure(figsize=(WIDTH_IN, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.axhline(0, color=FAINT, linewidth=0.8)
    axes.axvline(average.baseline_ms, color="0.4", linewidth=0.8, linestyle=":")
    opacity = min(1, max(0.2, 3 / math.sqrt(len(shown_uv))))
    color = INK if good.any() else BAD
    axes.plot(average.time_ms, shown_uv.T, color=color, linewidth=0.7, alpha=opacity)
    axes.set(xlabel="Time from the fiducial (ms)", ylabel="µV", ylim=_limits_uv(average))
    axes.margins(x=0)
    return figure


def side_by_side(average: Average) -> Figure:
    """Each lead in a cell of its own, all at one scale, in the input's order."""
    n_leads = len(average.leads)
    n_columns = min(n_leads, 3 if n_leads <= 15 else 6 if n_leads <= 36 else 8)
    n_rows = math.ceil(n_leads / n_columns)
    low_uv, high_uv = _limits_uv(average)
    span_ms = max(float(np.ptp(average.time_ms)), 1)
    across = 0.92 * (average.time_ms - average.time_ms[0]) / span_ms

    # One pair of axes for all cells: 256 of them would take matplotlib many seconds.
    row_in = min(2, 0.7 * WIDTH_IN / n_columns)
    figure = Figure(figsize=(WIDTH_IN, row_in * n_rows + 0.5))
    axes = figure.add_axes((0.01, 0, 0.99, 1))
    axes.set(xlim=(-0.02, n_columns), ylim=(-n_rows - 0.5 / row_in, 0))
    axes.set_axis_off()
    for index, (lead, signal_uv) in enumerate(zip(average.leads, average.signal_uv, strict=True)):
        row, column = divmod(index, n_columns)
        per_uv = 0.88 / (high_uv - low_uv)
        zero = -row - 1 - low_uv * per_uv
        color = BAD if lead in average.bad_leads else INK
        axes.add_patch(Rectangle((column - 0.02, -row - 1.02), 0.96, 0.93, color=PAPER, lw=0))
        axes.plot(column + across[[0, -1]], [zero, zero], color=FAINT, linewidth=0.5)
        trace = zero + per_uv * np.clip(signal_uv, low_uv, high_uv)
        axes.plot(column + across, trace, color=color, linewidth=0.8)
        axes.text(column, -row - 0.13, label(lead), color=color, fontsize=8, va="top")

    bar_uv = _round_down(0.4 / row_in * (high_uv - low_uv))
    bar_ms = _round_down(span_ms / 3)
    bottom, right = -n_rows - 0.45 / row_in, 0.92 * bar_ms / span_ms
    top = bottom + 0.88 * bar_uv / (high_uv - low_uv)
    axes.plot([0, 0, right], [top, bottom, bottom], color="black", linewidth=1)
    axes.text(right, bottom, f"  {bar_ms:g} ms, {bar_uv:g} µV", fontsize=8, va="bottom")
    return figure


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * (5 if value >= 5 * power else 2 if value >= 2 * power else 1)
