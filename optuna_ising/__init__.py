"""Optuna samplers for expensive discrete problems, built on Ising solvers."""

from optuna_ising import decomposition
from optuna_ising.backends import Backend
from optuna_ising.ising import IsingModel
from optuna_ising.samplers.loop import IsingSampler
from optuna_ising.samplers.named import NBOCSSampler
from optuna_ising.space.suggest import suggest_bits, suggest_spins
from optuna_ising.surrogates.base import Surrogate

__all__ = [
    "Backend",
    "IsingModel",
    "IsingSampler",
    "NBOCSSampler",
    "Surrogate",
    "decomposition",
    "suggest_bits",
    "suggest_spins",
]
