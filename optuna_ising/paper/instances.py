"""Small instances cut from a large weight matrix."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from optuna_ising._util import Array, one_blas_thread, whole_number
from optuna_ising.decomposition.matrix import checked


def shrink(
    W: ArrayLike, count: int = 1, shape: tuple[int, int] = (8, 100), seed: int | None = None
) -> Array:
    """`count` instances of `shape` (N, D), stacked, as in the paper's Methods.

    With W = UΣVᵀ, each is the product of N rows of U, N singular triplets and D columns of Vᵀ,
    all drawn at random.
    """
    W, _ = checked(W, 1)
    rows, columns = (whole_number("each size in shape", size, 1) for size in shape)
    if rows > min(W.shape) or columns > W.shape[1]:
        raise ValueError(f"a matrix of shape {W.shape} is too small to shrink to {tuple(shape)}")
    with one_blas_thread():
        U, sigma, Vt = np.linalg.svd(W, full_matrices=False)
    rng, instances = np.random.default_rng(seed), []
    for _ in range(whole_number("count", count, 1)):
        kept_rows, triplets = (rng.choice(size, rows, replace=False) for size in U.shape)
        kept_columns = rng.choice(W.shape[1], columns, replace=False)
        left = U[np.ix_(kept_rows, triplets)] * sigma[triplets]
        instances.append(left @ Vt[np.ix_(triplets, kept_columns)])
    return np.array(instances)
