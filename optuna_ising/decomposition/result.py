"""The result of every method."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from optuna_ising._util import Array


class Decomposition:
    """W ≈ MC."""

    def __init__(self, M: ArrayLike, C: ArrayLike, ternary: bool = False) -> None:
        self.M, self.C, self.ternary = np.asarray(M, np.int8), np.asarray(C), ternary

    def to_dense(self) -> Array:
        return self.M @ self.C

    def relative_error(self, W: ArrayLike) -> float:
        """‖W − MC‖/‖W‖."""
        W = np.asarray(W, dtype=float)
        size = np.abs(W).max()
        return float(np.linalg.norm((W - self.to_dense()) / size) / np.linalg.norm(W / size))

    @property
    def nbytes(self) -> int:
        return -(-self.M.size // (5 if self.ternary else 8)) + 4 * self.C.size


def with_best_C(W: Array, M: Array, ternary: bool) -> Decomposition:
    """Complete M by least squares, which also holds when its columns are linearly dependent."""
    size = np.abs(W).max()
    return Decomposition(M, np.linalg.lstsq(M.astype(float), W / size, 1e-10)[0] * size, ternary)
