"""The paper's nine variants: its priors, n random points first, 10 reads, repeats allowed."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from optuna.samplers import BaseSampler, RandomSampler

from optuna_ising._util import Array
from optuna_ising.backends import Backend
from optuna_ising.decomposition import IntegerDecomposition
from optuna_ising.samplers.history import Symmetry
from optuna_ising.samplers.loop import IsingSampler
from optuna_ising.samplers.observations import Observations
from optuna_ising.samplers.targets import tame
from optuna_ising.surrogates.base import Surrogate
from optuna_ising.surrogates.factorisation import FactorisationSurrogate
from optuna_ising.surrogates.horseshoe import HorseshoeSurrogate
from optuna_ising.surrogates.normal import NormalSurrogate
from optuna_ising.surrogates.normal_gamma import NormalGammaSurrogate
from optuna_ising.surrogates.posterior import Prior

if TYPE_CHECKING:
    import dimod

VARIANTS = ("RS", "vBOCS", "nBOCS", "gBOCS", "FMQA08", "FMQA12", "nBOCSqa", "nBOCSsq", "nBOCSa")
SIGMA2, BETA = 0.1, 0.001
# The paper states no scale for y, and its fixed priors need one. See benchmarks/paper_scale.py.
Y_SCALE = 30.0
_BACKENDS = {"nBOCSqa": "qa", "nBOCSsq": "sq"}


class PaperSampler(IsingSampler):
    def __init__(
        self,
        surrogate: Surrogate,
        seed: int | None,
        backend: str | Backend | dimod.Sampler,
        symmetry: Symmetry | None = None,
        y_scale: float | None = Y_SCALE,
    ) -> None:
        """With a `y_scale` the surrogate sees y_scale × value, not standardised values."""
        surrogate.max_points = sys.maxsize
        super().__init__(
            surrogate, seed=seed, allow_repeats=True, backend=backend, symmetry=symmetry
        )
        self._y_scale = y_scale

    def _startup_trials(self, n_spins: int) -> int:
        return n_spins

    def _targets(self, data: Observations) -> Array:
        if self._y_scale is None:
            return super()._targets(data)
        return self._y_scale * tame(data.values[:, 0], data.pruned)


def normal_prior(sigma2: float = SIGMA2) -> Surrogate:
    return NormalSurrogate(Prior(sigma2, sigma2, sigma2, noise=1.0), tempering=1.0)


def normal_gamma_prior(beta: float = BETA) -> Surrogate:
    return NormalGammaSurrogate(beta, Prior(1.0, 1.0, 1.0, noise=1.0), tempering=1.0)


def create_sampler(
    name: str,
    objective: IntegerDecomposition | None = None,
    *,
    seed: int | None = None,
    backend: str | Backend | dimod.Sampler | None = None,
) -> BaseSampler:
    """One of `VARIANTS`. nBOCSa needs the `objective`, for its symmetry.

    `backend` replaces the variant's own solver, for instance by your own QPU in nBOCSqa.
    """
    if name not in VARIANTS:
        raise ValueError(f"unknown variant {name!r}; choose {', '.join(VARIANTS)}")
    if name == "RS":
        return RandomSampler(seed)
    backend = _BACKENDS.get(name, "sa") if backend is None else backend
    if name == "vBOCS":
        return PaperSampler(HorseshoeSurrogate(tempering=1.0), seed, backend, y_scale=None)
    if name.startswith("FMQA"):
        machine = FactorisationSurrogate(rank=int(name[4:]), ridge=0.01)
        return PaperSampler(machine, seed, backend, y_scale=None)
    if name == "gBOCS":
        return PaperSampler(normal_gamma_prior(), seed, backend)
    if name != "nBOCSa":
        return PaperSampler(normal_prior(), seed, backend)
    if objective is None:
        raise ValueError("nBOCSa needs the objective, whose symmetry augments the data")
    return PaperSampler(normal_prior(), seed, backend, objective.symmetry)
