"""BOCS with a normal prior on the coefficients."""

from __future__ import annotations

import functools
import math

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel
from optuna_ising.surrogates.base import Surrogate, count_known_rows
from optuna_ising.surrogates.posterior import (
    DualPosterior,
    PrimalPosterior,
    Prior,
    evidence,
    is_tall,
)

# The share of the signal's variance that is linear, and the noise as a share of the signal.
_LINEAR_SHARES = (0.05, 0.2, 0.5, 0.8, 0.95, 0.995)
_NOISE_SHARES = (1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0)
_REFIT_GROWTH = 1.3
# A full-width draw explores too much for a budget of hundreds of trials.
TEMPERING = 0.6


class NormalSurrogate(Surrogate):
    """Draws from the posterior. Without a `prior`, marginal likelihood chooses the variances."""

    def __init__(self, prior: Prior | None = None, tempering: float = TEMPERING) -> None:
        self._given_prior, self._tempering = prior, tempering
        self._X: Array | None = None
        self._refit_at = 0.0
        self._grid_place = (2, 2)

    def fit(self, X: Array, y: Array, rng: Rng) -> None:
        known = count_known_rows(X, self._X)
        refit = self._given_prior is None and (not known or len(X) >= self._refit_at)
        if refit or not known or is_tall(X) != is_tall(X[:known]):
            self.prior = self._given_prior or self._choose_prior(X, y)
            form = PrimalPosterior if is_tall(X) else DualPosterior
            self._posterior: DualPosterior | PrimalPosterior = form(X, self.prior)
            self._refit_at = _REFIT_GROWTH * len(X)
        elif known < len(X):
            self._posterior.extend(X)
        self._X, self._y = X, y

    def _choose_prior(self, X: Array, y: Array) -> Prior:
        n, log_evidence = X.shape[1], evidence(X, y)

        def prior_at(place: tuple[int, int]) -> Prior:
            linear, n_pairs = _LINEAR_SHARES[place[0]], max(n * (n - 1) / 2, 1)
            return Prior(1.0, linear / n, (1 - linear) / n_pairs, _NOISE_SHARES[place[1]])

        @functools.cache
        def merit(place: tuple[int, int]) -> float:
            on_grid = 0 <= place[0] < len(_LINEAR_SHARES) and 0 <= place[1] < len(_NOISE_SHARES)
            return log_evidence(prior_at(place)) if on_grid else -math.inf

        # Climb from the last choice: it seldom moves by more than a step.
        while True:
            i, j = self._grid_place
            self._grid_place = max(
                (i, j), (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1), key=merit
            )
            if self._grid_place == (i, j):
                return prior_at((i, j))

    def _scale(self, rng: Rng) -> float:
        """The factor on all the prior's standard deviations."""
        if self._given_prior is not None:
            return 1.0
        return math.sqrt(self._posterior.misfit(self._y) / len(self._y))

    def draw(self, rng: Rng) -> IsingModel:
        return self._posterior.draw(self._y, self._tempering * self._scale(rng), rng)

    def mean(self, rng: Rng) -> IsingModel:
        return self._posterior.draw(self._y, 0.0, rng)
