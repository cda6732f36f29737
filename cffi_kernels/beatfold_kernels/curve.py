"""Projects beats on a curve through lead space.

Beats have shape (n_beats, n, n_dims), and the curve is a chain of points, (n, n_dims). Places,
(n_beats, n), are fractional indices into the chain.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatfold_kernels._native import ffi, lib

Floats = NDArray[np.float64]


def _doubles(array: Floats) -> Any:  # noqa: ANN401 (cffi pointers have no type)
    return ffi.from_buffer("double[]", array)


def _each(beats: Floats, chain: Floats, places: Floats) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """For each beat, the arguments that all kernels begin with, and its row of `places`."""
    beats, chain = (np.ascontiguousarray(array, np.float64) for array in (beats, chain))
    if beats.ndim != 3 or beats.shape[1:] != chain.shape or len(chain) < 2:
        raise ValueError(f"Cannot project beats {beats.shape} on a chain {chain.shape}.")
    if places.shape != beats.shape[:2]:
        raise ValueError(f"Places {places.shape} do not belong to beats {beats.shape}.")
    x, c, at = _doubles(beats), _doubles(chain), _doubles(places)
    for index in range(len(beats)):
        yield (x + index * chain.size, c, *chain.shape), at + index * len(chain)


def nearest(beats: Floats, chain: Floats, band: int) -> Floats:
    """The nearest place to each sample by itself."""
    places = np.empty(beats.shape[:2])
    for common, row in _each(beats, chain, places):
        lib.bf_curve_nearest(*common, band, row)
    return places


def monotone(beats: Floats, chain: Floats, band: int, stiffness: float) -> Floats:
    """The best whole places that never go back. An advance costs stiffness × (advance − 1)²."""
    places = np.empty(beats.shape[:2])
    costs = _doubles(np.empty(4 * band + 8))
    advances = ffi.new("uint8_t[]", len(chain) * (2 * band + 1))
    for common, row in _each(beats, chain, places):
        lib.bf_curve_monotone(*common, band, stiffness, costs, advances, row)
    return places


def refine(beats: Floats, chain: Floats, places: Floats, stiffness: float) -> tuple[Floats, float]:
    """Better places between the points, and a beat's mean degrees of freedom in them."""
    places, scratch = np.array(places, np.float64, order="C"), _doubles(np.empty(4 * len(chain)))
    freedom = sum(
        lib.bf_curve_refine(*common, stiffness, scratch, row)
        for common, row in _each(beats, chain, places)
    )
    return places, freedom / len(beats)


def gather(
    beats: Floats, chain: Floats, places: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats, float]:
    """The normal equations for the chain's points, and the weighted sum of squared distances.

    The equations are tridiagonal: the diagonal (n,), what is beside it (n − 1,), and the right
    sides (n, n_dims).
    """
    equations = np.zeros(len(chain)), np.zeros(len(chain)), np.zeros(chain.shape)
    out = [_doubles(array) for array in equations]
    rows = _each(beats, chain, np.ascontiguousarray(places, np.float64))
    total = sum(
        weight * lib.bf_curve_gather(*common, row, weight, *out)
        for (common, row), weight in zip(rows, weights.tolist(), strict=True)
    )
    return equations[0], equations[1][:-1], equations[2], total
