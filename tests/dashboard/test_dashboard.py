import json
import re
import shutil
import signal
import subprocess
import sys
import threading
import urllib.request

import numpy as np
import optuna
import pytest
from optuna_dashboard._custom_plot_data import get_plotly_graph_objects
from plotly.graph_objects import Figure

from optuna_ising import DashboardCallback, NBOCSSampler, create_storage, suggest_bits
from optuna_ising.dashboard.server import serve
from optuna_ising.decomposition import IntegerDecomposition, greedy
from tests.helpers import run
from tests.servers import require, require_module

W = np.random.default_rng(0).normal(size=(6, 30))
MARKUP = "<b id=injected>$x$</b>"


def graphs(study):
    stored = get_plotly_graph_objects(study._storage.get_study_system_attrs(study._study_id))
    return {key.removeprefix("optuna-ising-"): Figure(json.loads(v)) for key, v in stored.items()}


def test_a_decomposition_shows_its_best_matrix_and_greedy():
    objective = IntegerDecomposition(W, 2)
    callback, study = (
        DashboardCallback(objective),
        optuna.create_study(sampler=NBOCSSampler(seed=0)),
    )
    study.optimize(objective, 40, callbacks=[callback])
    assert set(graphs(study)) == {"model-0", "fit-0", "matrix", "progress"}
    callback.publish(study)
    M = np.transpose(graphs(study)["matrix"].data[0].z)
    np.testing.assert_array_equal(M, objective.decode(study.best_trial).M)
    search, line = graphs(study)["progress"].data
    assert search.y[-1] == pytest.approx(study.best_value**0.5, abs=1e-3)
    assert line.y[0] == greedy(W, 2).relative_error(W)


def test_updates_wait_in_proportion_to_their_cost(monkeypatch):
    clock, callback, published = [0.0], DashboardCallback(), []

    def spend(seconds):
        clock[0] += seconds
        return 0

    monkeypatch.setattr("optuna_ising.dashboard.callback._now", lambda: clock[0])
    monkeypatch.setattr(callback, "publish", lambda study: published.append(spend(2)))
    optuna.create_study().optimize(lambda trial: spend(1), 300, callbacks=[callback])
    assert 0.02 < 2 * len(published) / clock[0] < 0.05


@pytest.mark.parametrize("value", [1.0, np.nan, np.inf, 1e308])
def test_a_study_with_little_to_learn_is_not_disturbed(value):
    study = run(None, lambda t: value * max(suggest_bits(t, "x", 4).sum() - 1.5, -1) ** 0, 12)
    DashboardCallback().publish(study)
    assert len(graphs(study)) == (2 if np.isfinite(value) else 0)


def test_the_real_dashboard_shows_a_study_that_is_being_written(tmp_path):
    playwright = require_module("playwright") and require_module("playwright.sync_api")
    chromium = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    url, objective = f"sqlite:///{tmp_path}/s.db", IntegerDecomposition(W, 3)
    study = optuna.create_study(
        storage=create_storage(url), sampler=NBOCSSampler(), study_name=MARKUP
    )
    seen, started = threading.Event(), threading.Event()

    def pace(study, trial):
        if trial.number >= 20:
            started.set()
            if seen.wait(0.5):
                study.stop()

    def named_oddly(trial):
        return objective(trial) + 0.1 * trial.suggest_int(MARKUP, 0, 1)

    options = {"callbacks": [DashboardCallback(objective), pace], "timeout": 200}
    writer = threading.Thread(target=study.optimize, args=(named_oddly,), kwargs=options)
    writer.start()
    try:
        with serve(url, 0) as address, playwright.sync_playwright() as driver:
            page = driver.chromium.launch(executable_path=chromium).new_page()
            page.route(lambda target: "//127.0.0.1:" not in target, lambda route: route.abort())
            assert started.wait(100)
            page.goto(f"{address}/studies/1")
            for title in ["Learned fields", "Predicted against", "Best M", "Error against greedy"]:
                page.locator(".gtitle", has_text=title).wait_for(timeout=60_000)
            assert MARKUP in page.locator(".ytick text").all_text_contents()
            assert page.locator("#injected").count() == 0
            page.goto(f"{address}/studies/1/trials")
            page.get_by_text("Trial 3", exact=True).first.wait_for()
            assert writer.is_alive()
    finally:
        seen.set()
        writer.join()


def test_the_command_line_serves_it_on_loopback(tmp_path):
    np.save(tmp_path / "W.npy", W)
    command = "-m optuna_ising decompose W.npy --rank 4 --trials 99999 --dashboard"
    with subprocess.Popen(
        [sys.executable, *command.split()], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"decomposition" in direct.open(f"{address}/api/studies").read()
        finally:
            process.send_signal(signal.SIGTERM)
