import multiprocessing
import threading
import time

import optuna
import pytest
from optuna.exceptions import StorageInternalError
from optuna.trial import TrialState

from optuna_ising import KernelBOCSSampler, create_storage, suggest_bits
from tests.helpers import count_repeats

# Quick to start, and without the threads that a plain fork would copy.
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["optuna_ising", "optuna_ising.storage.fast", "pytest"])


def ones(trial):
    return float(suggest_bits(trial, "x", 24).sum())


def open_study(url):
    sampler, storage = KernelBOCSSampler(seed=0), create_storage(url)
    return optuna.create_study(
        storage=storage, sampler=sampler, study_name="s", load_if_exists=True
    )


def work(url, barrier, n_trials, last_told=None):
    def note(study, trial):
        if last_told is not None:
            last_told.value = trial.number

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    barrier.wait()
    open_study(url).optimize(ones, n_trials, callbacks=[note])


def test_a_kill_at_any_moment_leaves_finished_trials_whole(url, rng):
    last_told, told, barrier = CONTEXT.RawValue("i", -1), [], CONTEXT.Barrier(1)
    for delay in rng.uniform(0, 0.05, 5):
        before = last_told.value
        process = CONTEXT.Process(target=work, args=(url, barrier, 10**6, last_told))
        process.start()
        while last_told.value == before and process.is_alive():
            time.sleep(0.001)
        time.sleep(delay)
        process.kill()
        process.join()
        told.append(last_told.value)
    open_study(url).optimize(ones, 3)
    trials = optuna.load_study(study_name="s", storage=url).trials
    complete = [trial for trial in trials if trial.state is TrialState.COMPLETE]
    assert set(told) < {trial.number for trial in complete}
    assert len(trials) - len(complete) <= len(told)
    assert all(len(t.params) == 24 and t.value == sum(t.params.values()) for t in complete)


def test_eight_workers_with_one_seed_start_together_on_a_new_database(url):
    barrier = CONTEXT.Barrier(8)
    workers = [CONTEXT.Process(target=work, args=(url, barrier, 15)) for _ in range(8)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert [worker.exitcode for worker in workers] == [0] * 8
    study = optuna.load_study(study_name="s", storage=url)
    assert [t.number for t in study.get_trials(states=[TrialState.COMPLETE])] == list(range(120))
    assert count_repeats(study) <= 2


def test_a_study_waits_for_a_database_that_goes_away(server):
    url, comeback = server.new_database(), threading.Timer(0.5, server.start)

    def objective(trial):
        value = ones(trial)
        if trial.number == 2:
            server.stop()
            comeback.start()
        return value

    open_study(url).optimize(objective, 5)
    comeback.join()
    trials = optuna.load_study(study_name="s", storage=url).trials
    assert [(t.state, len(t.params)) for t in trials] == [(TrialState.COMPLETE, 24)] * 5


def test_a_result_outlasts_an_outage_longer_than_our_patience(server, monkeypatch):
    url = server.new_database()
    study = open_study(url)
    monkeypatch.setattr("optuna_ising.storage.database.PATIENCE_SECONDS", 0.2)

    def objective(trial):
        ones(trial)
        server.stop()
        return -7.0

    try:
        with pytest.raises(StorageInternalError, match="cannot use the storage"):
            study.optimize(objective, 1)
    finally:
        server.start()
    study.optimize(ones, 1)
    assert optuna.load_study(study_name="s", storage=url).trials[0].value == -7
