import math
import multiprocessing
import os
import pickle
import time
import traceback

import optuna
import pytest
import sqlalchemy as sa
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import TrialState

from optuna_ising import NBOCSSampler, create_storage, suggest_bits
from optuna_ising.storage import internals
from optuna_ising.storage.urls import hide_password
from tests.helpers import count_repeats, run


def contents(study):
    keys = "number state values params distributions user_attrs system_attrs intermediate_values"
    return [
        [repr(getattr(t, key)) if key == "params" else getattr(t, key) for key in keys.split()]
        for t in study.trials
    ]


def stock(url):
    return optuna.load_study(study_name=None, storage=url)


def varied(trial):
    x = suggest_bits(trial, "x", 5)
    trial.suggest_categorical("kind; DROP TABLE trials", [None, "é'", True, 0.5])
    if x[0]:
        trial.suggest_float("rate", 1e-3, 1, log=True)
    trial.set_user_attr("note", [1, {"a": "%s"}])
    trial.set_user_attr("note", [2, {"a": "%s"}])
    trial.set_constraint("limit", x[1] - 0.5)
    trial.report(math.inf, 3)
    if trial.number % 5 == 3:
        raise optuna.TrialPruned
    return [float(x.sum()), math.nan, -math.inf][trial.number % 3]


@pytest.mark.filterwarnings("ignore:.*at random")
def test_it_stores_what_optuna_would_and_each_continues_the_other(url):
    expected = optuna.create_study(sampler=NBOCSSampler(seed=0))
    for storage in [create_storage(url), url, create_storage(url)]:
        study = optuna.create_study(storage=storage, study_name="s", load_if_exists=True)
        for each in (study, expected):
            each.sampler = NBOCSSampler(seed=0)
            each.enqueue_trial({"rate": 0.25})
            each.optimize(varied, 7)
            each.add_trial(each.trials[0])
        assert contents(study) == contents(stock(url)) == contents(expected)
    assert abs(study.trials[-2].datetime_complete - stock(url).trials[-2].datetime_complete) < (
        study.trials[-2].datetime_complete.resolution * 10**6
    )


def test_times_mean_the_same_to_optuna_in_any_zone(tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/s.db"
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        study = run(None, lambda trial: 0, 1, storage=create_storage(url))
        times = [
            s.trials[0].datetime_start for s in (study, stock(url), stock(create_storage(url)))
        ]
    time.tzset()
    assert len(set(times)) == 1


def test_parameters_go_in_one_statement_and_finished_trials_are_not_read_back(url):
    storage, statements = create_storage(url), []
    study = run(NBOCSSampler(), lambda t: suggest_bits(t, "x", 30).sum(), 2, storage=storage)
    sa.event.listen(
        storage._stock.engine, "before_cursor_execute", lambda *call: statements.append(call[2])
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("optuna_ising.storage.held._DELAY_SECONDS", 60)
        study.optimize(lambda t: suggest_bits(t, "x", 30).sum(), 5)
    assert sum(s.startswith("INSERT INTO trial_params") for s in statements) == 5
    assert not any("SELECT" in s and "param_value" in s for s in statements)


def test_parameters_are_stored_while_a_trial_is_evaluated(url):
    def objective(trial):
        # The first trial, one of the usual size, then a smaller and a larger one.
        suggest_bits(trial, "x", [4, 4, 2, 6][trial.number])
        deadline = time.monotonic() + (20 if trial.number > 1 else 0)
        while (stored := stock(url).trials[-1].params) != trial.params:
            assert time.monotonic() < deadline, stored
        return 0

    assert run(None, objective, 4, storage=create_storage(url)).best_value == 0


def ask_and_vanish(url):
    study = optuna.load_study(study_name=None, storage=create_storage(url))
    study.optimize(lambda trial: suggest_bits(trial, "x", 8).sum(), 2)
    suggest_bits(study.ask(), "x", 5)
    os._exit(0)


def test_a_trial_asked_in_one_process_is_told_in_another(url):
    study = optuna.create_study(storage=create_storage(url))
    process = multiprocessing.get_context("spawn").Process(target=ask_and_vanish, args=(url,))
    process.start()
    process.join()
    assert len(study.tell(2, 1.0).params) == 5


@pytest.mark.parametrize("way", ["pickle", "fork"])
def test_an_objective_may_hand_its_trial_to_another_process(url, way):
    def objective(trial):
        trial.suggest_int("a", 0, 1)
        if way == "pickle":
            pickle.loads(pickle.dumps(trial)).suggest_int("b", 0, 1)
        else:
            child = multiprocessing.get_context("fork")
            child = child.Process(target=trial.suggest_int, args=("b", 0, 1))
            child.start()
            child.join()
        return 0

    study = run(optuna.samplers.RandomSampler(), objective, 3, storage=create_storage(url))
    assert [list(trial.params) for trial in study.trials] == [["a", "b"]] * 3


def test_a_result_for_a_trial_that_someone_else_ended_is_not_dropped_silently(url):
    storage = create_storage(url)
    study = optuna.create_study(storage=storage)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("optuna_ising.storage.fast.asked_by_optimize", lambda: True)
        trial = study.ask()
    stock(url).tell(0, state=TrialState.FAIL)
    with pytest.raises(UpdateFinishedTrialError):
        study.tell(trial, 1.0)
    assert study.trials[0].state is TrialState.FAIL


@pytest.mark.parametrize("where", [":memory:", "s.db"])
def test_threads_share_a_storage(tmp_path, monkeypatch, where):
    monkeypatch.chdir(tmp_path)
    study = optuna.create_study(
        storage=create_storage(f"sqlite:///{where}"), sampler=NBOCSSampler()
    )
    study.optimize(lambda trial: suggest_bits(trial, "x", 12).sum(), 60, n_jobs=4)
    assert [(t.number, len(t.params)) for t in study.trials] == [(i, 12) for i in range(60)]
    assert count_repeats(study) == 0


def test_study_attributes_can_be_written_together(url):
    storage = create_storage(url)
    study_id, reader = optuna.create_study(storage=storage)._study_id, create_storage(url)
    storage.set_study_system_attr(study_id, "a", 0)
    with storage.system_attrs_together():
        storage.set_study_system_attr(study_id, "a", [1])
        storage.set_study_system_attr(study_id, "b", "2")
        assert reader.get_study_system_attrs(study_id) == {"a": 0}
    assert reader.get_study_system_attrs(study_id) == {"a": [1], "b": "2"}


def test_an_unknown_optuna_gets_a_warning_and_its_own_storage(tmp_path, monkeypatch):
    assert internals.recognised()
    monkeypatch.setitem(internals._COLUMNS, "trials", "trial_id number")
    with pytest.warns(UserWarning, match="slower storage"):
        storage = create_storage(f"sqlite:///{tmp_path}/s.db")
    assert type(storage) is optuna.storages.RDBStorage


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ("{scheme}://stranger:hunter2@{place}", "stranger"),
        ("{scheme}://stranger@{place}?password=hunter2", "stranger"),
        ("{scheme}://stranger:a@hunter2@{place}", "%40"),
        ("{scheme}:/stranger:hunter2@{place}", "parse"),
        ("nonsense://stranger:hunter2@{place}", "nonsense"),
    ],
)
def test_a_password_never_reaches_an_error(server, form, cause):
    scheme, place = server.new_database().split("://root@")
    with pytest.raises(ValueError, match=cause) as caught:
        create_storage(form.format(scheme=scheme, place=place))
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


def test_only_the_password_is_hidden():
    assert hide_password("mysql://me:a/b:c@db:3306/x") == "mysql://me:***@db:3306/x"
    for plain in ["sqlite:///C:/a@b.db", "postgresql://me@db:5432/x"]:
        assert hide_password(plain) == plain
