"""`optuna-ising demo`."""

from __future__ import annotations

import numpy as np

from optuna_ising.cli import common
from optuna_ising.cli.search import DEFAULT_SAMPLER, Search
from optuna_ising.decomposition import IntegerDecomposition

_TRIALS = 600


def demo(dashboard: common.Dashboard = False) -> None:
    """Decompose a built-in 8 x 100 matrix, keeping the study in optuna-ising-demo.db."""
    # Uniform draws and plain arithmetic give the same bits on every machine, as resuming needs.
    rng = np.random.default_rng(0)
    W = sum(np.outer(rng.random(8) - 0.5, rng.random(100) - 0.5) / k for k in range(2, 10))
    objective = IntegerDecomposition(W, rank=3)
    storage = "sqlite:///optuna-ising-demo.db"
    Search(objective, DEFAULT_SAMPLER, None, 0, storage, "demo").run(_TRIALS, dashboard)
