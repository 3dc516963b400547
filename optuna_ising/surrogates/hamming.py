"""A covariance over spins that sees every order of interaction, and its fit to data.

k(x, x′) = g(c) with c = Σ wᵢxᵢx′ᵢ, Σ wᵢ = 1 and g(c) = 1 + αc + βc² + ε·exp(γ(c − 1)).
α and β are a quadratic model's terms; ε adds all higher orders, reaching less far as γ grows.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from optuna_ising._util import Array
from optuna_ising.surrogates.cholesky import cholesky

# Normal priors on the logarithms of α, β, ε, γ and the noise, then on that of each weight.
_CENTRES = np.log([0.5, 0.5, 0.3, 3.0, 0.01])
_SPREADS = np.array([1.5, 1.5, 1.5, 0.7, 3.0])
_WEIGHT_SPREAD = 0.7
_BOUNDS = [(-9.0, 5.0)] * 3 + [(-1.0, 3.5), (-12.0, 3.0)]
_STEPS = 10  # each fit starts from the last, so none needs to converge


class HammingKernel:
    """`theta` holds the logarithms of α, β, ε, γ, the noise variance and the unnormalised w."""

    def __init__(self, theta: Array) -> None:
        self.theta = theta
        self.alpha, self.beta, self.epsilon, self.gamma, self.noise = map(math.exp, theta[:5])
        self.weights = np.exp(theta[5:]) / np.exp(theta[5:]).sum()

    @classmethod
    def default(cls, n: int) -> HammingKernel:
        return cls(np.concatenate([_CENTRES, np.zeros(n)]))

    def overlaps(self, A: Array, B: Array) -> Array:
        return (A * self.weights) @ B.T

    def tail(self, c: Array) -> Array:
        return np.exp(self.gamma * c + (self.theta[2] - self.gamma))

    def at(self, c: Array) -> Array:
        """g(c)."""
        return (self.beta * c + self.alpha) * c + 1 + self.tail(c)

    def slopes(self, c: Array) -> tuple[Array, Array]:
        """g′(c) and g″(c)."""
        steep = self.gamma * self.tail(c)
        return self.alpha + 2 * self.beta * c + steep, 2 * self.beta + self.gamma * steep

    def fitted(self, X: Array, y: Array) -> HammingKernel:
        """A few steps up the posterior density of `theta`, starting from this kernel."""
        from scipy.optimize import minimize

        bounds = _BOUNDS + [(-5.0, 5.0)] * X.shape[1]
        options = {"maxiter": _STEPS, "maxfun": _STEPS + 2, "ftol": 1e-4}
        result = minimize(
            loss, self.theta, (X, y), "L-BFGS-B", True, bounds=bounds, options=options
        )
        return HammingKernel(result.x)


def loss(theta: Array, X: Array, y: Array) -> tuple[float, Array]:
    """Minus the log posterior density of `theta`, at the best overall scale, and its gradient."""
    kernel, t = HammingKernel(theta), len(y)
    c = kernel.overlaps(X, X)
    tail = kernel.tail(c)
    K = (kernel.beta * c + kernel.alpha) * c + tail + 1
    K.reshape(-1)[:: t + 1] += kernel.noise
    L = cholesky(K)
    a = lapack.dpotrs(L, y, lower=True)[0]
    misfit = float(y @ a)
    value = t / 2 * math.log(misfit) + np.log(L.diagonal()).sum()
    # ∂value/∂K is (K⁻¹ − aaᵀ·t/misfit)/2. It only meets symmetric matrices, so half of K⁻¹ will do.
    G = lapack.dpotri(L, lower=True, overwrite_c=True)[0].T
    G.reshape(-1)[:: t + 1] /= 2
    G -= np.outer(a, a * (t / misfit / 2))
    Gc, Gtail = G * c, G * tail
    by_shape = [
        kernel.alpha * Gc.sum(),
        kernel.beta * np.vdot(Gc, c),
        (by_tail := Gtail.sum()),
        kernel.gamma * (np.vdot(Gtail, c) - by_tail),
        kernel.noise * G.trace(),
    ]
    by_overlap = kernel.alpha * G + 2 * kernel.beta * Gc + kernel.gamma * Gtail
    by_weight = (by_overlap @ X * X).sum(axis=0)
    gradient = np.concatenate([by_shape, kernel.weights * (by_weight - kernel.weights @ by_weight)])
    spreads = np.concatenate([_SPREADS, np.full(X.shape[1], _WEIGHT_SPREAD)])
    z = (theta - HammingKernel.default(X.shape[1]).theta) / spreads
    return float(value + z @ z / 2), gradient + z / spreads
