"""Optuna samplers for expensive discrete problems, built on Ising solvers."""

from optuna_ising import decomposition
from optuna_ising.backends import Backend
from optuna_ising.cluster import optimize_on_dask
from optuna_ising.dashboard.callback import DashboardCallback
from optuna_ising.ising import IsingModel
from optuna_ising.least_squares import LeastSquaresObjective
from optuna_ising.samplers.learned import learned_model
from optuna_ising.samplers.loop import IsingSampler
from optuna_ising.samplers.named import (
    FMQASampler,
    GBOCSSampler,
    KernelBOCSSampler,
    NBOCSSampler,
    VBOCSSampler,
)
from optuna_ising.space.suggest import suggest_bits, suggest_spins
from optuna_ising.storage import create_storage
from optuna_ising.surrogates.base import Surrogate

__all__ = [
    "Backend",
    "DashboardCallback",
    "FMQASampler",
    "GBOCSSampler",
    "IsingModel",
    "IsingSampler",
    "KernelBOCSSampler",
    "LeastSquaresObjective",
    "NBOCSSampler",
    "Surrogate",
    "VBOCSSampler",
    "create_storage",
    "decomposition",
    "learned_model",
    "optimize_on_dask",
    "suggest_bits",
    "suggest_spins",
]
