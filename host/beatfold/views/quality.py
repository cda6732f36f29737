"""Pictures of what went into an average and of the noise that is left."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from beatfold.beat_log import Verdict
from beatfold.result import Average, good_leads, median_noise_uv
from beatfold.views.drawing import BAD, INK, WIDTH_IN, label

_REJECTED_COLORS = (BAD, "#e08a00", "#7b4ea3", "#2a9d8f", "#8c564b", "#d4619e", "#555555")
_REJECTED_MARKERS = "x+^vsDP*<"
_MOST_LABELS = 70


def correlations(average: Average) -> Figure:
    """Each beat's correlation with the template, marked by its verdict."""
    beats = average.beats
    compared = np.isfinite(beats.correlation)
    numbers = np.arange(1, len(beats.sample) + 1)
    figure = Figure(figsize=(WIDTH_IN, 3.4), layout="constrained")
    axes, strip = figure.subplots(2, sharex=True, height_ratios=(10, 1))
    for code in np.unique(beats.verdict).tolist():
        own = beats.verdict == code
        rank = list(Verdict).index(Verdict(code)) - 2  # low correlation comes first
        color = _REJECTED_COLORS[rank % len(_REJECTED_COLORS)] if code else INK
        marker = _REJECTED_MARKERS[rank % len(_REJECTED_MARKERS)] if code else "."
        name = f"{Verdict(code).name.lower().replace('_', ' ')} ({own.sum()})"
        distance = np.maximum(1 - beats.correlation[own], 1e-4)
        axes.plot(numbers[own], distance, marker, color=color, markersize=4, label=name)
        unknown = numbers[own & ~compared]
        strip.plot(unknown, np.zeros(len(unknown)), marker, color=color, markersize=4)
    axes.axhline(max(1 - average.settings.threshold, 1e-4), color="0.4", linewidth=0.8, ls="--")

    # Nearly all beats lie between 0.98 and 1, so the axis is the logarithm of 1 − correlation.
    axes.set(yscale="log", ylim=(2.3, 0.7e-4), ylabel="Correlation")
    axes.set_yticks([1, 0.1, 0.01, 0.001, 0.0001], ["0", "0.9", "0.99", "0.999", "0.9999"])
    axes.tick_params(which="minor", left=False)
    strip.set_yticks([0], ["none"])
    strip.set_xlabel("Beat")
    strip.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=5)
    return figure


def noise_by_lead(average: Average) -> Figure:
    """The standard error of each lead. The bar of a bad lead may leave the picture."""
    good = good_leads(average)
    positions = np.arange(len(average.leads))
    noise_uv = np.nan_to_num(average.noise_uv)
    figure = Figure(figsize=(WIDTH_IN, 3.0), layout="constrained")
    axes = figure.subplots()
    axes.bar(positions, noise_uv, color=[INK if is_good else BAD for is_good in good])
    axes.axhline(median_noise_uv(average), color="0.4", linewidth=0.8, linestyle="--")
    top_uv = (noise_uv[good] if good.any() else noise_uv).max()
    axes.set(ylabel="Noise (µV)", ylim=(0, 1.15 * top_uv or 1), xlim=(-1, len(positions)))
    step = math.ceil(len(positions) / _MOST_LABELS)
    names = [label(lead) for lead in average.leads[::step]]
    upright = len(names) * (max(map(len, names)) + 2) > 120
    axes.set_xticks(positions[::step], names, rotation=90 if upright else 0, fontsize=8)
    for text, is_good in zip(axes.get_xticklabels(), good[::step], strict=True):
        text.set_color("black" if is_good else BAD)
    return figure
