import os

import optuna
import pytest
from optuna.trial import TrialState

from optuna_ising import NBOCSSampler, create_storage, optimize_on_dask, suggest_bits
from tests.helpers import count_repeats
from tests.servers import require_module


@pytest.fixture(scope="module")
def client():
    distributed = require_module("distributed")
    settings = {"distributed.scheduler.allowed-failures": 1}
    with (
        require_module("dask").config.set(settings),
        distributed.Client(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as client,
    ):
        yield client


@pytest.fixture
def study(tmp_path):
    storage = create_storage(f"sqlite:///{tmp_path}/study.db")
    return optuna.create_study(storage=storage, sampler=NBOCSSampler(seed=0))


def states(study):
    return [trial.state for trial in study.trials]


def test_a_study_is_shared_among_the_workers(client, study):
    def objective(trial):
        trial.set_user_attr("process", os.getpid())
        return float(suggest_bits(trial, "x", 10).sum())

    seen = []
    optimize_on_dask(study, objective, client, 60, callbacks=[lambda s, t: seen.append(t.number)])
    assert sorted(seen) == list(range(60))
    assert len({trial.user_attrs["process"] for trial in study.trials}) == 2
    assert (study.best_value, count_repeats(study)) == (0, 0)


def test_the_trial_of_a_lost_worker_is_evaluated_again(client, study, tmp_path):
    def objective(trial):
        x = suggest_bits(trial, "x", 10)
        if trial.number == 4 and not (tmp_path / "lost").exists():
            (tmp_path / "lost").write_text(str(trial.params))
            os._exit(1)
        return float(x.sum())

    optimize_on_dask(study, objective, client, 12)
    assert states(study) == [TrialState.COMPLETE] * 12
    assert str(study.trials[4].params) == (tmp_path / "lost").read_text()


def test_a_trial_that_kills_every_worker_fails_alone(client, study):
    optimize_on_dask(study, lambda t: os._exit(1) if t.number == 1 else 0.0, client, 4)
    assert states(study).count(TrialState.COMPLETE) == 3
    assert states(study)[1] is TrialState.FAIL


def test_errors_stop_the_study_unless_caught(client, study):
    with pytest.raises(ZeroDivisionError):
        optimize_on_dask(study, lambda trial: 1 / 0, client, 50)
    assert set(states(study)) == {TrialState.FAIL}
    assert (failed := len(study.trials)) <= 2
    optimize_on_dask(study, lambda trial: 1 / 0, client, 5, catch=ZeroDivisionError)
    assert len(study.trials) == failed + 5


def test_a_callback_or_a_timeout_stops_the_study(client, study):
    optimize_on_dask(study, lambda trial: 0, client, 50, timeout=0)
    assert not study.trials
    optimize_on_dask(study, lambda t: 0, client, 50, callbacks=[optuna.study.MaxTrialsCallback(5)])
    assert 5 <= len(study.trials) <= 7


@pytest.mark.parametrize("url", [None, "sqlite:///:memory:"])
def test_a_study_in_memory_is_refused(client, url):
    study = optuna.create_study(storage=url and create_storage(url))
    with pytest.raises(ValueError, match="in memory"):
        optimize_on_dask(study, lambda trial: 0, client, 1)
