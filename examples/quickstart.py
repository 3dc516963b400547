"""An ordinary Optuna objective over 24 bits: split some numbers into two equal halves."""

import numpy as np
import optuna

from optuna_ising import KernelBOCSSampler

weights = np.random.default_rng(0).integers(1, 100, 24)


def objective(trial):
    sides = [trial.suggest_categorical(f"item{i}", [-1, 1]) for i in range(24)]
    return float(weights @ sides) ** 2


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=KernelBOCSSampler(seed=0))
study.optimize(objective, n_trials=200)
print(f"the halves of {weights.sum()} differ by {study.best_value**0.5:.0f}")
