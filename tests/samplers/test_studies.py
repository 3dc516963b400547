"""Batches, failures and the rest of what Optuna lets a study do."""

import math
import os
import pickle
import subprocess
import sys
import time

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState
from threadpoolctl import threadpool_info, threadpool_limits

from optuna_ising import suggest_bits
from tests.helpers import count_repeats, points, run, spin_glass
from tests.samplers.every_sampler import every_sampler


def ones(trial, n=16):
    return float(suggest_bits(trial, "x", n).sum())


def names(n=16):
    return list(run(optuna.samplers.RandomSampler(), lambda t: ones(t, n), 1).best_params)


@every_sampler
def test_batches_are_new_and_diverse(make):
    study = optuna.create_study(sampler=make(seed=0))
    for _ in range(9):
        trials = [study.ask() for _ in range(8)]
        batch = np.array([suggest_bits(trial, "x", 16) for trial in trials])
        distances = (batch[:, None] != batch).sum(axis=2)[np.triu_indices(8, 1)]
        assert distances.mean() >= 2
        for trial, x in zip(trials, batch, strict=True):
            study.tell(trial, float(x.sum()))
    assert count_repeats(study) == 0
    assert study.best_value <= 1


@every_sampler
def test_threads_repeat_nothing(make):
    def objective(trial):
        value = ones(trial, 8)
        time.sleep(0.002)
        return value

    study = optuna.create_study(sampler=make(seed=0))
    study.optimize(objective, 100, n_jobs=4)
    assert count_repeats(study) == 0


@every_sampler
def test_a_resumed_study_goes_on_where_it_was(make):
    storage = optuna.storages.InMemoryStorage()
    for _ in range(8):
        settings = {"storage": storage, "study_name": "s", "load_if_exists": True}
        study = run(make(seed=0), ones, 8, **settings)
    assert count_repeats(study) == 0
    assert study.best_value == 0


@every_sampler
def test_failed_running_and_enqueued_points_are_not_proposed(make):
    study = run(make(seed=0), lambda t: math.nan if ones(t, 4) == 2 else ones(t, 4), 6)
    ones(study.ask(), 4)
    asked = study.ask()
    taken = {tuple(value for _, value in point) for point in points(study)}
    free = next(bits for bits in np.ndindex(2, 2, 2, 2) if bits not in taken)
    study.enqueue_trial(dict(zip(names(4), free, strict=True)))
    ones(asked, 4)
    study.optimize(lambda trial: ones(trial, 4), 8)
    assert len(set(points(study))) == 16


@every_sampler
def test_repeats_can_be_allowed(make):
    noise = np.random.default_rng(0)
    study = run(make(seed=0, allow_repeats=True), lambda t: ones(t, 8) + noise.normal(0, 0.5), 90)
    assert count_repeats(study) > 0
    assert np.median([sum(trial.params.values()) for trial in study.trials[50:]]) <= 1


def fail(trial):
    raise RuntimeError("the simulation diverged")


def prune(trial):
    trial.report(1e6, 0)
    raise optuna.TrialPruned


@every_sampler
@pytest.mark.parametrize(
    "bad", [lambda t: math.nan, lambda t: math.inf, lambda t: 1e300, fail, prune]
)
def test_the_search_leaves_a_region_that_keeps_failing(make, bad):
    def objective(trial):
        x = suggest_bits(trial, "x", 14)
        return bad(trial) if x[0] == 0 else float(x.sum())

    study = optuna.create_study(sampler=make(seed=0))
    study.optimize(objective, 70, catch=RuntimeError)
    assert study.best_value == 1
    assert sum(next(iter(trial.params.values())) == 0 for trial in study.trials[30:]) < 12
    assert count_repeats(study) == 0


@every_sampler
@pytest.mark.parametrize("value", [1.0, math.nan, math.inf, -math.inf])
def test_an_objective_that_says_nothing_is_explored(make, value):
    assert count_repeats(run(make(seed=0), lambda trial: 0 * ones(trial, 6) + value, 30)) == 0


@every_sampler
def test_a_warm_start_from_another_sampler_is_used(make):
    study = optuna.create_study(sampler=make(seed=0))
    study.add_trials(run(optuna.samplers.RandomSampler(0), ones, 60).trials)
    study.optimize(ones, 6)
    assert study.best_value <= 1


@every_sampler
def test_fixed_and_partly_enqueued_values_leave_the_rest_to_the_model(make):
    first, second, *_ = names(8)
    study = run(make(seed=0), lambda trial: ones(trial, 8), 30)
    for _ in range(10):
        study.enqueue_trial({first: 1, second: 1})
    study.optimize(lambda trial: ones(trial, 8), 10)
    study.sampler = optuna.samplers.PartialFixedSampler({first: 1}, study.sampler)
    study.optimize(lambda trial: ones(trial, 8), 20)
    assert all(trial.params[first] == 1 for trial in study.trials[30:])
    assert 2 in [
        trial.value for trial in study.trials if trial.params[first] * trial.params[second]
    ]
    assert count_repeats(study) == 0


@every_sampler
def test_hyperband_hides_no_trial(make):
    def objective(trial):
        value = ones(trial, 10)
        for step in range(9):
            trial.report(value + 9 - step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    pruner = optuna.pruners.HyperbandPruner(max_resource=9)
    study = run(make(seed=0), objective, 70, pruner=pruner, study_name="brackets")
    assert study.get_trials(states=[TrialState.PRUNED])
    assert count_repeats(study) == 0
    assert study.best_value == 0


@every_sampler
def test_a_sampler_can_be_pickled_and_used_for_another_study(make):
    study = pickle.loads(pickle.dumps(run(make(seed=0), ones, 20)))
    study.optimize(ones, 40)
    assert (study.best_value, count_repeats(study)) == (0, 0)
    other = spin_glass(9)[0]
    assert points(run(study.sampler, other, 25)) == points(run(make(seed=0), other, 25))


def test_a_seed_gives_the_same_run_in_any_process():
    script = """
import optuna
from tests.helpers import points, run, spin_glass
from tests.samplers.every_sampler import SAMPLERS
optuna.logging.set_verbosity(optuna.logging.ERROR)
for make in SAMPLERS.values():
    objective = lambda t: spin_glass(9)[0](t) * len(t.suggest_categorical("c", ["a", "bb", "ccc"]))
    print(points(run(make(seed=5), objective, 25)))
"""
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script],
            env=os.environ | {"PYTHONHASHSEED": count, "OPENBLAS_NUM_THREADS": count},
            cwd=os.path.dirname(os.path.dirname(os.path.dirname(__file__))),
        )
        for count in "12"
    }
    assert len(outputs) == 1


@every_sampler
@pytest.mark.parametrize("backend", ["native", "sa"])
def test_global_settings_are_left_as_found(make, backend):
    def state():
        return pickle.dumps(np.random.get_state()), threadpool_info()  # noqa: NPY002

    run(make(backend=backend), ones, 12)  # loads the libraries
    with threadpool_limits(2):
        before = state()
        run(make(backend=backend), ones, 14)
        assert state() == before
