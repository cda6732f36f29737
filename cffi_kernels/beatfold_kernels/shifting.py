"""Fractional shifts of a cycle."""

import numpy as np
from numpy.typing import NDArray

from beatfold_kernels._native import ffi, lib


def shift(
    signal: NDArray[np.float64], taps: NDArray[np.float64], nodes: NDArray[np.float64], spacing: int
) -> NDArray[np.float64]:
    """Correlate each row with `taps`, and subtract the straight lines between its `nodes`.

    `signal` has shape (n_leads, n_samples + n_taps − 1), with n_taps a multiple of 8. `nodes`,
    shape (n_leads, n_nodes), lie `spacing` samples apart and reach past the last sample.
    """
    signal, taps, nodes = (np.ascontiguousarray(a, np.float64) for a in (signal, taps, nodes))
    n_leads, n_samples = len(signal), signal.shape[1] - len(taps) + 1
    if len(taps) % 8 or n_samples < 1 or spacing < 1:
        raise ValueError(f"Cannot shift {signal.shape} with {len(taps)} taps.")
    if len(nodes) != n_leads or (nodes.shape[1] - 1) * spacing < n_samples:
        raise ValueError(f"Nodes of shape {nodes.shape} do not cover {n_samples} samples.")
    out = np.empty((n_leads, n_samples))
    source, kernel, baseline, target = (
        ffi.from_buffer("double[]", a) for a in (signal, taps, nodes, out)
    )
    lib.bf_shift(
        source, n_leads, n_samples, kernel, len(taps), baseline, nodes.shape[1], spacing, target
    )
    return out
