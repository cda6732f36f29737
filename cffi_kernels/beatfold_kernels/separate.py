"""The inner loops of source separation."""

import numpy as np
from numpy.typing import NDArray

from beatfold_kernels._native import ffi, lib


def tanh_in_place(y: NDArray[np.float32], slopes: NDArray[np.float64]) -> None:
    """Also adds each row's sum of 1 − tanh² to `slopes`."""
    if y.ndim != 2 or y.dtype != np.float32 or len(slopes) != len(y) or slopes.dtype != np.float64:
        raise ValueError("Expected float32 rows, and a float64 slope for each.")
    values = ffi.from_buffer("float[]", y, require_writable=True)
    lib.bf_tanh(values, *y.shape, ffi.from_buffer("double[]", slopes, require_writable=True))


def joint_diagonaliser(
    matrices: NDArray[np.float64], least_gain: float, max_sweeps: int
) -> tuple[NDArray[np.float64], int, bool]:
    """Orthonormal rows V with every V M Vᵀ nearly diagonal; the sweeps; whether they ended.

    `matrices` are symmetric, shape (n_matrices, n, n).
    """
    n_matrices, n, other = matrices.shape
    if n != other:
        raise ValueError(f"Matrices of shape {matrices.shape} are not square.")
    work, basis = np.array(matrices.transpose(1, 2, 0), np.float64, order="C"), np.eye(n)
    data, rows = ffi.from_buffer("double[]", work), ffi.from_buffer("double[]", basis)
    for sweep in range(1, max_sweeps + 1):
        if not lib.bf_jacobi_sweep(data, n, n_matrices, least_gain, rows):
            return basis, sweep, True
    return basis, max_sweeps, False
