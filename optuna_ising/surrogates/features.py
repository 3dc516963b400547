"""The features φ(x) of a quadratic model, and its coefficients as an Ising model."""

from __future__ import annotations

import functools

import numpy as np

from optuna_ising._util import Array
from optuna_ising.ising import IsingModel


def n_features(n: int) -> int:
    return 1 + n + n * (n - 1) // 2


@functools.lru_cache(maxsize=4)
def _pairs(n: int) -> tuple[Array, ...]:
    return np.triu_indices(n, 1)


def features(X: Array) -> Array:
    """Φ, of shape (t, p)."""
    i, j = _pairs(X.shape[1])
    return np.concatenate([np.ones((len(X), 1)), X, X[:, i] * X[:, j]], axis=1)


def correlate(X: Array, y: Array) -> Array:
    """Φᵀy without building Φ."""
    weighted = X.T * y
    return np.concatenate([[y.sum()], y @ X, (weighted @ X)[_pairs(X.shape[1])]])


def to_ising(alpha: Array, n: int) -> IsingModel:
    J = np.zeros((n, n))
    J[_pairs(n)] = alpha[1 + n :]
    return IsingModel(alpha[1 : 1 + n], J, alpha[0])
