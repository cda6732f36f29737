"""The two smallest covering spheres of a few points, by enumeration."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from beatfold.beats.minmax import Split

Floats = NDArray[np.float64]


def ball_radii(points: Floats) -> Floats:
    """The radius of the smallest ball round each subset, indexed by its bit mask.

    That ball passes through some of the points and has its centre in their convex hull, and it is
    the largest of all such balls.
    """
    n_points = len(points)
    gram = (centred := points - points.mean(axis=0)) @ centred.T
    radii = np.zeros(2**n_points)
    for size in range(2, min(n_points, points.shape[1] + 1) + 1):
        subsets = np.array([*combinations(range(n_points), size)])
        inner = gram[subsets[:, :, None], subsets[:, None]]
        edges = inner[:, 1:, 1:] - inner[:, :1, 1:] - inner[:, 1:, :1] + inner[:, :1, :1]
        halves = np.einsum("sii->si", edges) / 2
        shares = np.linalg.solve(edges, halves[..., None])[..., 0]
        inside = (shares >= -1e-9).all(axis=1) & (shares.sum(axis=1) <= 1 + 1e-9)
        radii[(1 << subsets[inside]).sum(axis=1)] = np.sqrt((shares * halves).sum(axis=1)[inside])
    for bit in range(n_points):
        pairs = radii.reshape(-1, 2, 1 << bit)
        pairs[:, 1] = pairs.max(axis=1)
    return radii


def excesses(points: Floats, found: Split) -> tuple[float, float, float]:
    """How far a split's radii exceed the exact ones, as shares of them.

    First the larger radius against the best of all partitions; then the worse of the two against
    the smallest ball round its own class; then the smaller radius against the least that any of
    the best partitions has.
    """
    radii = ball_radii(points)
    larger, smaller = np.maximum(radii, radii[::-1]), np.minimum(radii, radii[::-1])
    best = larger.min()
    mask = int((found.labels << np.arange(len(points))).sum())
    own = np.array([radii[::-1][mask], radii[mask]])
    floor = 0.1 * best  # a class of one beat has radius 0
    least = smaller[larger <= best * (1 + 1e-9)].min()
    return (
        found.radii.max() / best - 1,
        ((found.radii - own) / np.maximum(own, floor)).max(),
        (found.radii.min() - least) / max(least, floor),
    )


def small_case(seed: int) -> Floats:
    """6 to 12 points in 2 to 198 coordinates: one cloud or two, round or flat."""
    rng = np.random.default_rng(seed)
    n_points, n_coordinates = rng.integers(6, 13), (2, 3, 8, 198)[seed % 4]
    points = rng.standard_normal((n_points, n_coordinates))
    points /= np.arange(1, n_coordinates + 1) ** rng.choice([0, 1])
    points[: rng.integers(2, n_points - 1), 0] += rng.choice([0, 1, 3]) * np.sqrt(
        points.var(0).sum()
    )
    return points
