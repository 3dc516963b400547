"""W ≈ MC, with M binary or ternary and C real."""

from optuna_ising.decomposition.compression import compress
from optuna_ising.decomposition.container import load, save
from optuna_ising.decomposition.exact import exact
from optuna_ising.decomposition.greedy import greedy
from optuna_ising.decomposition.objective import IntegerDecomposition
from optuna_ising.decomposition.result import Decomposition

__all__ = ["Decomposition", "IntegerDecomposition", "compress", "exact", "greedy", "load", "save"]
