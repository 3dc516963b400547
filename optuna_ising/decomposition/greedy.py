"""The paper's original method (its equation 5): one rank-one term at a time, never revised."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from optuna_ising._util import Array
from optuna_ising.decomposition.matrix import all_columns, checked, count_columns
from optuna_ising.decomposition.result import Decomposition

_MAX_LISTED_COLUMNS = 2**16
_STARTS = 8
_MAX_ROUNDS = 100


def greedy(W: ArrayLike, rank: int, ternary: bool = False) -> Decomposition:
    """Fit each column of M and row of C to what the earlier ones left.

    Each step is exact up to 17 rows (10 if ternary), and found by alternation above that.
    """
    W, rank = checked(W, rank)
    size = np.abs(W).max()
    residual = W / size
    listed = len(W) < 64 and count_columns(len(W), ternary) <= _MAX_LISTED_COLUMNS
    columns = all_columns(len(W), ternary).astype(float) if listed else None
    M, C = np.zeros((len(W), rank), np.int8), np.zeros((rank, W.shape[1]))
    for k in range(rank):
        if columns is None:
            options = _alternate(residual, ternary)
            captured = ((options.T @ residual) ** 2).sum(axis=1)
        else:
            options = columns
            captured = (residual @ residual.T @ options * options).sum(axis=0)
        m = options[:, (captured / np.abs(options).sum(axis=0)).argmax()]
        M[:, k], C[k] = m, m @ residual / (m @ m)
        residual -= np.outer(m, C[k])
    return Decomposition(M, C * size, ternary)


def _alternate(residual: Array, ternary: bool) -> Array:
    """Locally best columns, started from the longest rows."""
    longest = np.argsort(-np.vecdot(residual, residual), kind="stable")[:_STARTS]
    columns = _best_columns(residual @ residual[longest].T, ternary)
    for _ in range(_MAX_ROUNDS):
        previous, columns = columns, _best_columns(residual @ (residual.T @ columns), ternary)
        if np.array_equal(previous, columns):
            break
    return columns


def _best_columns(projections: Array, ternary: bool) -> Array:
    """For each column p, the m that maximises (m·p)²/(m·m)."""
    signs = np.where(projections < 0, -1.0, 1.0)
    if not ternary:
        return signs
    sizes = -np.sort(-np.abs(projections), axis=0)
    kept = (sizes.cumsum(axis=0) ** 2 / np.arange(1, len(sizes) + 1)[:, None]).argmax(axis=0)
    return signs * (np.abs(projections) >= sizes[kept, np.arange(len(kept))])
