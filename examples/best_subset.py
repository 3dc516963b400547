"""Best-subset regression: the search picks the columns, and least squares their coefficients."""

import numpy as np
import optuna

from optuna_ising import LeastSquaresObjective, NBOCSSampler

rng = np.random.default_rng(0)
A = rng.normal(size=(80, 30))
y = A[:, [3, 11, 24]] @ [2.0, -1.5, 1.0] + 0.3 * rng.normal(size=80)

objective = LeastSquaresObjective(
    design=lambda bits: A[:, bits == 1], target=y, n_bits=30, cost=lambda bits: 2.0 * bits.sum()
)

optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=NBOCSSampler(seed=0))
study.optimize(objective, n_trials=250)

solution = objective.decode(study.best_trial)
print("columns", np.flatnonzero(solution.bits), "coefficients", solution.reals.round(2))
