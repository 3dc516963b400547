"""Checks and reductions of the matrix W (N × D) that all methods share."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from optuna_ising._util import Array, whole_number
from optuna_ising.decomposition.packed import row_blocks

FLOATS = ("float16", "bfloat16", "float32", "float64")


def matrix_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    """A kernel's output channels are its first axis (PyTorch) or its last (Keras): the longer."""
    if shape[0] >= shape[-1]:
        return shape[0], math.prod(shape[1:])
    return math.prod(shape[:-1]), shape[-1]


def as_matrix(W: Array) -> Array:
    return W.reshape(matrix_shape(W.shape))


def largest_size(W: Array) -> float:
    """max |W|, which is NaN if an entry is, without a copy of W."""
    return float(np.max([np.abs(W[rows].astype(float)).max() for rows in row_blocks(*W.shape)]))


def check_real(W: Array) -> None:
    if W.dtype.kind not in "fiub" and W.dtype.name != "bfloat16":
        raise ValueError(f"the matrix must hold real numbers, not {W.dtype.name}")
    if not (finite := np.isfinite(W)).all():
        place = np.unravel_index(finite.argmin(), W.shape)
        where = f"index {tuple(map(int, place))}"
        if W.ndim == 2:
            where = f"row {place[0] + 1}, column {place[1] + 1}"
        raise ValueError(f"the matrix has {'NaN' if np.isnan(W[place]) else 'infinity'} at {where}")


def checked(W: ArrayLike, rank: int) -> tuple[Array, int]:
    """W as a float64 matrix, and the rank, or an error that says what is wrong with them."""
    W = np.asarray(W)
    if W.ndim != 2 or W.size == 0:
        raise ValueError(f"the matrix needs rows and columns, but its shape is {W.shape}")
    check_real(W)
    if not W.any():
        raise ValueError("the matrix is all zeros, so it has no relative error")
    return W.astype(float), whole_number("rank", rank, 1, len(W))


def unit_factor(W: Array) -> Array:
    """F with FFᵀ = WWᵀ/‖W‖² and at most N columns: the error of any M depends on nothing else."""
    F = W / np.abs(W).max()  # the norm alone could overflow
    F /= np.linalg.norm(F)
    return np.transpose(np.linalg.qr(F.T, mode="r")) if F.shape[1] > len(F) else F


def count_columns(n_rows: int, ternary: bool) -> int:
    return (3**n_rows - 1) // 2 if ternary else 2 ** (n_rows - 1)


def all_columns(n_rows: int, ternary: bool) -> Array:
    """Every non-zero column up to sign, as an int8 array (N, count)."""
    codes = np.arange(count_columns(n_rows, ternary))
    if ternary:  # the balanced ternary digits of the positive numbers
        shifted = codes + 1 + len(codes)
        return np.array([(shifted // 3**i % 3 - 1).astype(np.int8) for i in range(n_rows)])
    return np.array([(1 - 2 * (codes >> i & 1)).astype(np.int8) for i in range(n_rows)])
