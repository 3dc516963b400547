"""The search of `KernelBOCSSampler`: expected improvement about a centre, with restarts."""

from __future__ import annotations

import math

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel
from optuna_ising.surrogates.base import Acquisition, Surrogate, count_known_rows
from optuna_ising.surrogates.descent import Descent
from optuna_ising.surrogates.gaussian_process import GaussianProcess, log_expected_improvement
from optuna_ising.surrogates.hamming import HammingKernel
from optuna_ising.surrogates.normal import NormalSurrogate

# Pulls towards the centre, in units of the typical local field: from long steps to short ones.
_PULLS = (0.1, 0.3, 0.8)
_OPTIMISM = 0.5  # standard deviations, where there is no one best value to improve on
_REFIT_GROWTH = 1.2
_MAX_TRIALS_BETWEEN_REFITS = 256
# Besides y itself, log(y − min y + shift) is tried, with these shares of the median as the shift.
_LOG_SHIFTS = np.array([1.0, 0.3])


class KernelSurrogate(Surrogate):
    # A trial's cost grows as the square of this, and 800 points found optima no sooner.
    max_points = 448

    def __init__(self) -> None:
        self._gp: GaussianProcess | None = None
        self._refit_at = 0.0

    def fit(self, X: Array, y: Array, rng: Rng) -> None:
        gp, n_new = self._gp, len(X)
        if gp is None:
            self._descent = Descent(X.shape[1])
            gp = GaussianProcess(HammingKernel.default(X.shape[1]), X)
        elif known := count_known_rows(X, gp.X):
            if n_new := len(X) - known:
                gp.extend(X)
        else:  # old rows were dropped
            last_known = np.flatnonzero((gp.X[-1] == X).all(axis=1))
            n_new -= int(last_known.max(initial=-1)) + 1
            gp = GaussianProcess(gp.kernel, X)
        self._descent.follow(y, n_new)
        self._gp, self._y = gp, y

    def _conditioned(self, warp: bool) -> GaussianProcess:
        gp, count = self._gp, self._descent.n_trials
        assert gp is not None
        y = _likeliest_warp(gp, self._y) if warp else self._y
        if count >= self._refit_at and y.any():
            gp = self._gp = GaussianProcess(gp.kernel.fitted(gp.X, y), gp.X)
            self._refit_at = min(_REFIT_GROWTH * count, count + _MAX_TRIALS_BETWEEN_REFITS)
        gp.condition(y)
        return gp

    def draw(self, rng: Rng) -> IsingModel:
        gp = self._conditioned(warp=False)
        return gp.expand(gp.X[gp.denoised.argmin()])

    def _quadratic(self) -> Surrogate:
        return NormalSurrogate()  # our own expansion holds near one point only

    def _acquisition(self, rng: Rng) -> Acquisition | None:
        descent = self._descent
        if not descent.length:
            return None
        gp = self._conditioned(warp=True)
        own = gp.denoised[-descent.length :]
        centre, best = gp.X[own.argmin() - len(own)], own.min()
        model = gp.expand(centre)
        # The distance from the centre is linear in x, so a trust region is only a field.
        pull = centre * math.sqrt(np.mean((model.h + 2 * model.J @ centre) ** 2))
        models = [model._with_fields(model.h - strength * pull) for strength in _PULLS]

        def score(states: Array) -> Array:
            return -log_expected_improvement(*gp.predict(states), best)

        return Acquisition(models, score, centre, descent.reach)

    def _estimate(self, centre: Array, rng: Rng) -> Acquisition:
        gp = self._conditioned(warp=False)

        def hopeful(states: Array) -> Array:
            mean, deviation = gp.predict(states)
            return mean - _OPTIMISM * deviation

        return Acquisition([gp.expand(centre)], hopeful)


def _likeliest_warp(gp: GaussianProcess, y: Array) -> Array:
    """A logarithm tames penalty walls but bends a quadratic, so the evidence chooses."""
    above = y - y.min()
    logs = np.log(above + np.median(above[above > 0]) * _LOG_SHIFTS[:, None])
    options = np.vstack([y, logs - logs.mean(axis=1, keepdims=True)])
    jacobians = np.append(0, -logs.sum(axis=1))
    chosen = options[(jacobians - len(y) / 2 * np.log(gp.misfits(options))).argmax()]
    return chosen / chosen.std()
