"""W ≈ MC with a binary M: the search beside the greedy method and the optimum."""

import numpy as np
import optuna

from optuna_ising import KernelBOCSSampler
from optuna_ising.decomposition import IntegerDecomposition, exact, greedy

W = np.random.default_rng(0).normal(size=(8, 100))
objective = IntegerDecomposition(W, rank=3)

optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=KernelBOCSSampler(seed=0))
study.optimize(objective, n_trials=400)

found = objective.decode(study.best_trial)
print(found.M)
for name, result in [("search", found), ("greedy", greedy(W, 3)), ("optimum", exact(W, 3))]:
    print(f"{name:8} {result.relative_error(W):.4f}")
