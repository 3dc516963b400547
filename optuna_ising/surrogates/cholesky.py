"""A Cholesky factor that grows with the data."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from optuna_ising._util import Array


def cholesky(K: Array) -> Array:
    """Lower L with LLᵀ = K. LAPACK is called directly: SciPy's checks cost more than it does."""
    L, failure = lapack.dpotrf(K.T, lower=True)
    if failure:
        raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
    return L


def inverse_cholesky(K: Array) -> Array:
    return lapack.dtrtri(cholesky(K), lower=True, overwrite_c=True)[0]


class GrowingFactor:
    """R = L⁻¹ for K = LLᵀ, so that K⁻¹ = RᵀR. A new row costs O(t²)."""

    def __init__(self) -> None:
        self._buffer = np.zeros((0, 0))
        self.R = self._buffer

    def extend(self, rows: Array) -> None:
        """Add observations, given their rows of the enlarged K."""
        t, size = len(self.R), rows.shape[1]
        if size > len(self._buffer):
            self._buffer = np.zeros((size + 32, size + 32))
            self._buffer[:t, :t] = self.R
        whitened = rows[:, :t] @ self.R.T
        corner = inverse_cholesky(rows[:, t:] - whitened @ whitened.T)
        self._buffer[t:size, :t] = -corner @ (whitened @ self.R)
        self._buffer[t:size, t:size] = corner
        self.R = self._buffer[:size, :size]

    def solve(self, y: Array) -> Array:
        return (self.R @ y) @ self.R
