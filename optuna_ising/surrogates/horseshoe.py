"""BOCS with the horseshoe prior, which expects few coefficients to matter.

αₖ ~ N(0, λₖ²τ²σ²) with λₖ, τ half-Cauchy and P(σ²) ∝ σ⁻² (the paper's equation 10). Writing each
half-Cauchy with an auxiliary variable (ν, ξ) makes every conditional an inverse gamma (Makalic and
Schmidt). The chain is kept between trials: one more point barely moves the posterior.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import blas, lapack

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel
from optuna_ising.surrogates.base import Surrogate, count_known_rows
from optuna_ising.surrogates.cholesky import cholesky
from optuna_ising.surrogates.features import features, n_features, to_ising
from optuna_ising.surrogates.normal import TEMPERING

_BURN_IN = 30
# An exactly quadratic objective drives σ² to 0 and λ²τ² to infinity, and no factor would exist.
_LEAST_NOISE = 1e-8
_VARIANCE_RANGE = (1e-12, 1e7)


class HorseshoeSurrogate(Surrogate):
    max_spins = 128  # a sweep costs t²p, and p is 8,257 here
    max_points = 1200

    def __init__(self, sweeps: int = 3, tempering: float = TEMPERING) -> None:
        self._sweeps, self._tempering = sweeps, tempering
        self._X: Array | None = None

    def fit(self, X: Array, y: Array, rng: Rng) -> None:
        first, known = self._X is None, count_known_rows(X, self._X)
        p, new = n_features(X.shape[1]), features(X[known:])
        self._Phi: Array = np.concatenate([self._Phi, new]) if known else new
        # Rue's draw factors a p × p matrix and Bhattacharya's a t × t one, which it must rebuild.
        if 2 * len(X) < p:
            self._gram: Array | None = None
        elif known and self._gram is not None:
            self._gram += new.T @ new
        else:
            self._gram = self._Phi.T @ self._Phi
        self._X, self._y, self._correlation = X, y, y @ self._Phi
        if first:
            self._local, self._global = np.ones(p), 1 / p
            self._noise = 0.1 * float(y.var()) + _LEAST_NOISE
            for _ in range(_BURN_IN):
                self._sweep(rng)

    def draw(self, rng: Rng) -> IsingModel:
        assert self._X is not None
        for _ in range(self._sweeps):
            mean, deviation = self._sweep(rng)
        return to_ising(mean + self._tempering * deviation, self._X.shape[1])

    def _sweep(self, rng: Rng) -> tuple[Array, Array]:
        """One Gibbs sweep. Returns α as its conditional mean and its deviation from that."""
        t, p = self._Phi.shape
        variances = np.clip(self._local * self._global, *_VARIANCE_RANGE)
        mean, deviation = self._gaussian(variances, rng)
        deviation *= math.sqrt(self._noise)
        alpha = mean + deviation
        residual = self._y - self._Phi @ alpha
        misfit = residual @ residual + alpha @ (alpha / variances)
        self._noise = max(float(misfit / 2 / rng.standard_gamma((t + p) / 2)), _LEAST_NOISE)
        power = alpha**2 / (2 * self._noise)
        nu = (1 + 1 / self._local) / rng.standard_exponential(p)
        self._local = (1 / nu + power / self._global) / rng.standard_exponential(p)
        xi = (1 + 1 / self._global) / rng.standard_exponential()
        self._global = float(
            (1 / xi + (power / self._local).sum()) / rng.standard_gamma((p + 1) / 2)
        )
        return mean, deviation

    def _gaussian(self, variances: Array, rng: Rng) -> tuple[Array, Array]:
        """The mean of α given the scales, and a deviation for σ = 1."""
        Phi, (t, p) = self._Phi, self._Phi.shape
        if self._gram is not None:
            precision = self._gram.copy()
            precision.reshape(-1)[:: p + 1] += 1 / variances
            L = cholesky(precision)
            deviation = blas.dtrsv(L, rng.standard_normal(p), lower=True, trans=1)
            return lapack.dpotrs(L, self._correlation, lower=True)[0], deviation
        scaled = Phi * np.sqrt(variances)
        L = cholesky(scaled @ scaled.T + np.eye(t))
        prior_draw = np.sqrt(variances) * rng.standard_normal(p)
        sides = np.column_stack([self._y, Phi @ prior_draw + rng.standard_normal(t)])
        mean, correction = lapack.dpotrs(L, sides, lower=True)[0].T @ Phi * variances
        return mean, prior_draw - correction
