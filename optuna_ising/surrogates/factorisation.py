"""The factorisation machine ŷ = w₀ + w·x + Σᵢ<ⱼ ⟨vᵢ, vⱼ⟩xᵢxⱼ (the paper's equation 11).

ŷ is linear in each single weight, so each has a Gaussian conditional. Taking its mean is
alternating least squares, and drawing from it is Gibbs sampling. Neither has a learning rate.
"""

from __future__ import annotations

import numba
import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel
from optuna_ising.surrogates.base import Surrogate

_FIRST_PASSES = 40
# The Gamma(shape, rate) prior of each precision: weak, but it keeps a perfect fit finite.
_SHAPE, _RATE = 1.0, 0.01


class FactorisationSurrogate(Surrogate):
    def __init__(
        self, rank: int = 8, randomised: bool = False, passes: int = 6, ridge: float = 1.0
    ) -> None:
        self._rank, self._randomised, self._passes, self._ridge = (
            rank,
            randomised,
            passes,
            ridge,
        )
        self._w: Array | None = None

    def fit(self, X: Array, y: Array, rng: Rng) -> None:
        self._columns, self._y = np.ascontiguousarray(X.T), y
        n, passes = X.shape[1], self._passes
        if self._w is None:
            self._w, self._V, passes = np.zeros(n + 1), np.zeros((self._rank, n)), _FIRST_PASSES
        # A factor of zeros is a saddle that least squares never leaves.
        dead = np.vecdot(self._V, self._V) < 1e-4
        self._V[dead] = rng.normal(0, 0.3 / np.sqrt(n), (dead.sum(), n))
        self._train(passes, rng)

    def _train(self, passes: int, rng: Rng) -> None:
        w, V = self._w, self._V
        assert w is not None
        sums = V @ self._columns
        fitted = w[0] + w[1:] @ self._columns + ((sums**2).sum(axis=0) - np.vdot(V, V)) / 2
        residual = self._y - fitted
        ridges, noise = np.full(2, self._ridge), np.zeros((len(V) + 1, len(w)))
        for _ in range(passes):
            if self._randomised:
                precision, *priors = (
                    rng.gamma(_SHAPE + part.size / 2, 1 / (_RATE + np.vdot(part, part) / 2))
                    for part in (residual, w[1:], V)
                )
                ridges = np.array(priors) / precision
                noise = rng.normal(0, precision**-0.5, noise.shape)
            _update_each_weight(self._columns, residual, sums, w, V, ridges, noise)

    def draw(self, rng: Rng) -> IsingModel:
        if self._randomised:
            self._train(1, rng)
        assert self._w is not None
        return IsingModel(self._w[1:], np.triu(self._V.T @ self._V, 1), self._w[0])


@numba.njit(cache=True, fastmath=True, nogil=True)
def _update_each_weight(
    columns: Array, residual: Array, sums: Array, w: Array, V: Array, ridges: Array, noise: Array
) -> None:
    """One pass, keeping `residual` = y − ŷ and `sums` = V Xᵀ up to date."""
    n, t = columns.shape
    step = residual.sum() / t + noise[0, 0] / np.sqrt(t)
    w[0] += step
    for k in range(t):
        residual[k] -= step
    for i in range(n):
        x, pull, stiffness = columns[i], 0.0, t + ridges[0]
        for k in range(t):
            pull += x[k] * residual[k]
        step = (pull - ridges[0] * w[i + 1]) / stiffness + noise[0, i + 1] / np.sqrt(stiffness)
        w[i + 1] += step
        for k in range(t):
            residual[k] -= step * x[k]
    for f in range(len(V)):
        q = sums[f]
        for i in range(n):
            x, v, pull, stiffness = columns[i], V[f, i], 0.0, ridges[1]
            for k in range(t):
                slope = x[k] * q[k] - v  # ∂ŷ/∂v, since x² = 1
                pull += slope * residual[k]
                stiffness += slope * slope
            step = (pull - ridges[1] * v) / stiffness + noise[f + 1, i] / np.sqrt(stiffness)
            V[f, i] += step
            for k in range(t):
                residual[k] -= step * (x[k] * q[k] - v)
                q[k] += step * x[k]
