"""Any dimod sampler as a backend, and the paper's annealing and quench on dwave-neal."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.backends.base import Backend
from optuna_ising.ising import IsingModel

if TYPE_CHECKING:
    import dimod

READS = 10
_QUENCH_TEMPERATURE = 0.1
# dimod.ExactSolver returns all 2ⁿ states; only the lowest are of use.
_STATES_KEPT = 64
_EXACT_SOLVER_SPINS = 24


def lowest_states(samples: dimod.SampleSet, n_spins: int) -> Array:
    """The best rows of a sample set, with columns in spin order whatever order it came in."""
    columns = [samples.variables.index(spin) for spin in range(n_spins)]
    rows = np.argsort(samples.record.energy, kind="stable")[:_STATES_KEPT]
    return samples.record.sample[np.ix_(rows, columns)].astype(float)


class DimodBackend(Backend):
    def __init__(self, sampler: dimod.Sampler) -> None:
        self._sampler = sampler

    def _settings(self, model: IsingModel) -> dict[str, Any]:
        return {}

    def solve(self, model: IsingModel, rng: Rng) -> Array:
        # Seeds must be below 2³¹, and without one Ocean draws from NumPy's global generator.
        offered = {"num_reads": READS, "seed": int(rng.integers(2**31 - 1))}
        settings = {key: value for key, value in offered.items() if key in self._sampler.parameters}
        samples = self._sampler.sample(model.to_bqm(), **settings, **self._settings(model))
        return lowest_states(samples, model.n_spins)

    def check_size(self, n_spins: int) -> None:
        import dimod

        if isinstance(self._sampler, dimod.ExactSolver) and n_spins > _EXACT_SOLVER_SPINS:
            raise ValueError(
                f"dimod.ExactSolver lists every state, so its limit is {_EXACT_SOLVER_SPINS} "
                f"spins and this study needs at least {n_spins}; use backend='native'"
            )


class AnnealingBackend(DimodBackend):
    """Ten reads of 1000 sweeps, from 2.9 times the largest field to 0.4 times the smallest bias."""

    def __init__(self) -> None:
        import neal

        super().__init__(neal.SimulatedAnnealingSampler())

    def _settings(self, model: IsingModel) -> dict[str, Any]:
        biases = np.abs(np.column_stack([model.h, 2 * model.J]))
        largest_field = biases.sum(axis=1).max()
        if largest_field == 0:
            return {"beta_range": (1.0, 1.0)}
        # One negligible coupling would otherwise leave nearly the whole schedule frozen.
        smallest = max(biases[biases > 0].min(), 1e-4 * biases.max())
        return {"beta_range": (math.log(2) / (2 * largest_field), math.log(100) / (2 * smallest))}


class QuenchBackend(AnnealingBackend):
    """The same reads at a constant temperature of 0.1."""

    def _settings(self, model: IsingModel) -> dict[str, Any]:
        return {"beta_range": (1 / _QUENCH_TEMPERATURE,) * 2}
