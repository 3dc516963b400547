"""The contract of an Ising solver."""

from __future__ import annotations

from abc import ABC, abstractmethod

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel


class Backend(ABC):
    """Finds low-energy states of an Ising model. Only `solve` is required."""

    @abstractmethod
    def solve(self, model: IsingModel, rng: Rng) -> Array:
        """Return one or more rows of ±1 with a low `model.energy`, in any order.

        Take all randomness from `rng`, so that a seed reproduces the study.
        """

    def check_size(self, n_spins: int) -> None:  # noqa: B027
        """Raise `ValueError` if a model of this size cannot be solved."""

    def take_usage(self) -> dict[str, float]:
        """What was spent since the last call. It is stored in the trial's user attributes."""
        return {}
