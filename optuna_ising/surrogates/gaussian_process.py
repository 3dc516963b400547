"""A Gaussian process over spins, and its posterior mean as an Ising model about one point."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

from optuna_ising._util import Array
from optuna_ising.ising import IsingModel
from optuna_ising.surrogates.cholesky import GrowingFactor
from optuna_ising.surrogates.hamming import HammingKernel


class GaussianProcess:
    def __init__(self, kernel: HammingKernel, X: Array) -> None:
        self.kernel, self.X, self._factor = kernel, X[:0], GrowingFactor()
        self.extend(X)

    def extend(self, X: Array) -> None:
        """Take in the rows that X has gained. Call `condition` before predicting."""
        t = len(self.X)
        rows = self.kernel.at(self.kernel.overlaps(X[t:], X))
        rows.reshape(-1)[t :: len(X) + 1] += self.kernel.noise
        self._factor.extend(rows)
        self.X = X

    def misfits(self, Y: Array) -> Array:
        """yᵀK⁻¹y for each row y."""
        whitened = Y @ self._factor.R.T
        return np.vecdot(whitened, whitened)

    def condition(self, y: Array) -> None:
        self._a = self._factor.solve(y)
        self._scale = math.sqrt(max(float(y @ self._a) / len(y), 1e-300))
        self.denoised = y - self.kernel.noise * self._a  # the posterior mean at X

    def predict(self, states: Array) -> tuple[Array, Array]:
        """The posterior mean and standard deviation, without noise."""
        k = self.kernel.at(self.kernel.overlaps(states, self.X))
        whitened = k @ self._factor.R.T
        variance = self.kernel.at(np.ones(1)) - np.vecdot(whitened, whitened)
        return k @ self._a, self._scale * np.sqrt(np.maximum(variance, 1e-12))

    def expand(self, centre: Array) -> IsingModel:
        """The mean Σ aₜg(cₜ) to second order in the overlaps cₜ: exact when ε = 0."""
        scaled, a = self.X * self.kernel.weights, self._a
        c = scaled @ centre
        slope, curve = self.kernel.slopes(c)
        offset = a @ (self.kernel.at(c) - (slope - curve * c / 2) * c)
        h = (a * (slope - curve * c)) @ scaled
        return IsingModel(h, (scaled.T * (a * curve / 2)) @ scaled, offset)


def log_expected_improvement(mean: Array, deviation: Array, best: float) -> Array:
    z = (best - mean) / deviation
    near = np.maximum(z, -25)  # further out the density underflows, and only its exponent matters
    gain = near * ndtr(near) + np.exp(-near * near / 2) / math.sqrt(2 * math.pi)
    return np.log(deviation * gain) - (z * z - near * near) / 2
