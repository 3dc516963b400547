"""W ≈ MC, with M binary or ternary and C real."""

from optuna_ising.decomposition.exact import exact
from optuna_ising.decomposition.greedy import greedy
from optuna_ising.decomposition.objective import IntegerDecomposition
from optuna_ising.decomposition.result import Decomposition

__all__ = ["Decomposition", "IntegerDecomposition", "exact", "greedy"]
