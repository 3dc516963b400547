"""Optuna samplers for expensive discrete problems, built on Ising solvers."""

from optuna_ising import decomposition
from optuna_ising.backends import Backend
from optuna_ising.ising import IsingModel
from optuna_ising.least_squares import LeastSquaresObjective
from optuna_ising.samplers.loop import IsingSampler
from optuna_ising.samplers.named import FMQASampler, GBOCSSampler, NBOCSSampler, VBOCSSampler
from optuna_ising.space.suggest import suggest_bits, suggest_spins
from optuna_ising.surrogates.base import Surrogate

__all__ = [
    "Backend",
    "FMQASampler",
    "GBOCSSampler",
    "IsingModel",
    "IsingSampler",
    "LeastSquaresObjective",
    "NBOCSSampler",
    "Surrogate",
    "VBOCSSampler",
    "decomposition",
    "suggest_bits",
    "suggest_spins",
]
