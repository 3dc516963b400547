import itertools

import numpy as np
import optuna

from optuna_ising import IsingModel, suggest_spins


def random_model(n, seed=0):
    rng = np.random.default_rng(seed)
    return IsingModel(rng.normal(size=n), rng.normal(size=(n, n)) / 2, rng.normal())


def all_spins(n):
    return np.array(list(itertools.product([-1.0, 1.0], repeat=n)))


def random_spins(rng, t, n):
    return rng.choice([-1.0, 1.0], (t, n))


def coefficients(model):
    """The model as the vector α of the features (1, xᵢ, xᵢxⱼ)."""
    return np.concatenate([[model.offset], model.h, 2 * model.J[np.triu_indices(model.n_spins, 1)]])


def spin_glass(n, seed=0):
    """An objective, and its least value if there are few enough states to list."""
    model = random_model(n, seed)
    least = model.energy(all_spins(n)).min() if n <= 16 else None
    return lambda trial: float(model.energy(suggest_spins(trial, "s", n))), least


def run(sampler, objective, n_trials, **settings):
    study = optuna.create_study(sampler=sampler, **settings)
    study.optimize(objective, n_trials)
    return study


def points(study):
    return [tuple(sorted(trial.params.items())) for trial in study.trials]


def count_repeats(study):
    return len(points(study)) - len(set(points(study)))
