"""The contract of a surrogate.

Symbols used in this package: n spins, t observations, X (t, n) of ±1, y (t,) with lower better,
and p = 1 + n + n(n−1)/2 coefficients α of the features φ(x) = (1, xᵢ, xᵢxⱼ for i < j).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel

_DRAWS_IN_MEAN = 32


@dataclass(frozen=True)
class Acquisition:
    """Where to look for the next point, and how to rank what is found."""

    models: Sequence[IsingModel]  # each goes to the backend; the first also ranks neighbours
    score: Callable[[Array], Array]  # of rows of spins; the lowest unseen one is proposed
    centre: Array | None = None  # spins whose neighbours are candidates too
    reach: int | None = None  # how many of the centre's digits a candidate should change at most


class Surrogate(ABC):
    """Learns an Ising model from data. Only `fit` and `draw` are required.

    A sampler works on deep copies: one per objective, made anew when the search space changes.
    """

    #: Larger search spaces are refused.
    max_spins: int = 4096
    #: Past this many rows, `fit` gets the best and the most recent ones.
    max_points: int = 2048

    @abstractmethod
    def fit(self, X: Array, y: Array, rng: Rng) -> None:
        """Learn from all the data. `y` has mean 0 and variance 1, and lower is better.

        `X` usually begins with the previous call's rows, but any `y` may have changed.
        """

    @abstractmethod
    def draw(self, rng: Rng) -> IsingModel:
        """A model of y whose minimum is worth evaluating, such as a draw from the posterior."""

    def mean(self, rng: Rng) -> IsingModel:
        """The best estimate of y, for plots and `learned_model`."""
        model = self.draw(rng)
        h, J, offset = model.h, model.J, model.offset
        for _ in range(_DRAWS_IN_MEAN - 1):
            model = self.draw(rng)
            h, J, offset = h + model.h, J + model.J, offset + model.offset
        return IsingModel(h / _DRAWS_IN_MEAN, J / _DRAWS_IN_MEAN, offset / _DRAWS_IN_MEAN)

    def _quadratic(self) -> Surrogate:
        """The surrogate whose `mean` stands for this one in `learned_model`."""
        return self

    def _acquisition(self, rng: Rng) -> Acquisition | None:
        """The search for the next point when y is all that matters; None for a random point."""
        model = self.draw(rng)
        return Acquisition([model], model.energy)

    def _estimate(self, centre: Array, rng: Rng) -> Acquisition:
        """One model that holds near `centre`, and a score in y's units, to weigh against others."""
        model = self.draw(rng)
        return Acquisition([model], model.energy)


def count_known_rows(X: Array, known: Array | None) -> int:
    """How many rows of X need no new work: all of `known` if X begins with it, else none."""
    if known is None or not np.array_equal(X[: len(known)], known):
        return 0
    return len(known)
