"""The Gaussian posterior of a quadratic model, updated without inverting a matrix per trial.

With α ~ N(0, V) and y = Φα + N(0, noise), the posterior has covariance Σ = (V⁻¹ + ΦᵀΦ/noise)⁻¹
and mean ΣΦᵀy/noise. Neither form below stores anything of y, so y may change between calls.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel
from optuna_ising.surrogates.cholesky import GrowingFactor, cholesky, inverse_cholesky
from optuna_ising.surrogates.features import correlate, features, n_features, to_ising


class Prior(NamedTuple):
    """The variance of the offset, of each field, of each coupling and of the noise."""

    constant: float
    linear: float
    quadratic: float
    noise: float

    def variances(self, n: int) -> Array:
        return np.repeat(self[:3], [1, n, n_features(n) - 1 - n])

    def kernel(self, overlaps: Array, n: int) -> Array:
        """φ(x)ᵀVφ(x′) from x·x′."""
        half = self.quadratic / 2
        return (half * overlaps + self.linear) * overlaps + (self.constant - half * n)


class DualPosterior:
    """For t ≤ p: works on the t × t matrix K = ΦVΦᵀ + noise, so nothing is p × p."""

    def __init__(self, X: Array, prior: Prior) -> None:
        self._X, self._prior, self._factor = X[:0], prior, GrowingFactor()
        self.extend(X)

    def extend(self, X: Array) -> None:
        """Take in the rows that X has gained."""
        t = len(self._X)
        rows = self._prior.kernel(X[t:] @ X.T, X.shape[1])
        rows.reshape(-1)[t :: len(X) + 1] += self._prior.noise
        self._factor.extend(rows)
        self._X = X

    def misfit(self, y: Array) -> float:
        """yᵀK⁻¹y."""
        whitened = self._factor.R @ y
        return float(whitened @ whitened)

    def draw(self, y: Array, spread: float, rng: Rng) -> IsingModel:
        """The mean plus `spread` times a posterior deviation: a prior draw, corrected by data."""
        X, prior = self._X, self._prior
        t, n = X.shape
        offset = spread * math.sqrt(prior.constant) * rng.standard_normal()
        h = rng.normal(0, spread * math.sqrt(prior.linear), n)
        # A coupling is J[i, j] + J[j, i], so each entry carries half of its variance.
        J = rng.normal(0, spread * math.sqrt(prior.quadratic / 2), (n, n))
        J.reshape(-1)[:: n + 1] = 0
        noise = rng.normal(0, spread * math.sqrt(prior.noise), t)
        a = self._factor.solve(y - offset - np.vecdot(X @ J + h, X) - noise)
        J += (X.T * (a * (prior.quadratic / 2))) @ X
        offset += a.sum() * (prior.constant - n * prior.quadratic / 2)
        return IsingModel(h + prior.linear * (a @ X), J, offset)


class PrimalPosterior:
    """For t > p: keeps a square root S of Σ = SSᵀ under low-rank updates (Potter, Andrews)."""

    def __init__(self, X: Array, prior: Prior) -> None:
        self._X, self._noise = X, prior.noise
        precision = _gram(X) / prior.noise + np.diag(1 / prior.variances(X.shape[1]))
        self._S = np.asfortranarray(inverse_cholesky(precision).T)
        self._projected: tuple[Array, Array] | None = None

    def extend(self, X: Array) -> None:
        U = features(X[len(self._X) :]) @ self._S
        identity = np.eye(len(U))
        L = cholesky(U @ U.T + self._noise * identity)
        gain = lapack.dtrtri(L, lower=True)[0].T
        gain = gain @ lapack.dtrtri(L + math.sqrt(self._noise) * identity, lower=True)[0]
        self._S = blas.dgemm(-1.0, self._S @ U.T, gain @ U, 1.0, self._S, overwrite_c=True)
        self._X, self._projected = X, None

    def _project(self, y: Array) -> Array:
        """SᵀΦᵀy/noise, which `misfit` and `draw` both need."""
        if self._projected is None or self._projected[0] is not y:
            self._projected = (y, correlate(self._X, y) @ self._S / self._noise)
        return self._projected[1]

    def misfit(self, y: Array) -> float:
        projected = self._project(y)
        return max(float(y @ y / self._noise - projected @ projected), 0.0)

    def draw(self, y: Array, spread: float, rng: Rng) -> IsingModel:
        deviation = rng.normal(0, spread, len(self._S))
        return to_ising(self._S @ (self._project(y) + deviation), self._X.shape[1])


def _gram(X: Array) -> Array:
    """ΦᵀΦ. Sums of ±1 are exact in float32, which is twice as fast."""
    gram = np.zeros((n_features(X.shape[1]),) * 2)
    for start in range(0, len(X), 1024):
        block = features(X[start : start + 1024]).astype(np.float32)
        gram += block.T @ block
    return gram


def is_tall(X: Array) -> bool:
    return len(X) > n_features(X.shape[1])


def evidence(X: Array, y: Array) -> Callable[[Prior], float]:
    """The log marginal likelihood of a prior, up to a constant and at its best overall scale."""
    t, n = X.shape
    tall = is_tall(X)
    matrix = _gram(X) if tall else X @ X.T
    target = correlate(X, y) if tall else y

    def log_evidence(prior: Prior) -> float:
        K = matrix.copy() if tall else prior.kernel(matrix, n)
        K.reshape(-1)[:: len(K) + 1] += prior.noise / prior.variances(n) if tall else prior.noise
        L = cholesky(K)
        whitened = blas.dtrsv(L, target, lower=True)
        misfit, log_det = whitened @ whitened, 2 * np.log(L.diagonal()).sum()
        if tall:
            misfit = (y @ y - misfit) / prior.noise
            log_det += np.log(prior.variances(n)).sum() + (t - len(K)) * math.log(prior.noise)
        return float(-0.5 * (t * math.log(max(misfit, 1e-300)) + log_det))

    return log_evidence
