import re
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import optuna
import pytest

from tests.helpers import count_repeats

URL = "sqlite:///s.db"


def load():
    return optuna.load_study(study_name=None, storage=URL)


def errors(report):
    return {k: float(v) for k, v in re.findall(r"(search|greedy|optimum) +([\d.]+)", report)}


def test_the_default_budget_reaches_the_optimum_and_reports_it(cli):
    report = cli(f"decompose W.csv --rank 2 --seed 0 --storage {URL}")
    found = errors(report)
    assert found["search"] == found["optimum"] <= found["greedy"]
    assert "400 bytes as float32 -> 165 bytes" in report
    assert f"optuna-dashboard {URL}" in report
    assert len(load().trials) == 10 + 2 * 10**2


def test_a_study_resumes_from_either_format_but_not_for_another_problem(cli):
    W = np.loadtxt("W.csv", delimiter=",")
    np.save("W.npy", W)
    np.save("other.npy", W + 1)
    cli(f"decompose W.csv --rank 2 --seed 0 --trials 12 --storage {URL}")
    assert "after 12" in cli(f"decompose W.npy --rank 2 --seed 0 --trials 20 --storage {URL}")
    for change, cause in [
        ("other.npy --rank 2", "another matrix"),
        ("W.npy --rank 3", "another rank (2, not 3)"),
        ("W.npy --rank 2 --ternary", "another alphabet"),
    ]:
        assert cause in cli(f"decompose {change} --storage {URL}", fails=True)
    assert len(load().trials) == 20
    assert count_repeats(load()) == 0


def test_a_study_as_the_first_release_stored_it_resumes(cli):
    Path("small.csv").write_text("1,2\n3,5\n")
    study = optuna.create_study(storage=URL, study_name="decomposition")
    problem = {"matrix": "2x2 1555df31ada0bf7c", "rank": 1, "alphabet": "binary"}
    study.set_user_attr("optuna_ising:problem", problem)
    study.optimize(lambda t: sum(t.suggest_int(f"M_{i}_0", -1, 1, step=2) for i in (0, 1)) ** 0, 1)
    assert "resuming after 1" in cli(f"decompose small.csv --rank 1 --storage {URL}")
    assert {tuple(trial.params) for trial in load().trials} == {("M_0_0", "M_1_0")}
    assert (len(load().trials), count_repeats(load())) == (4, 0)


def count_complete():
    with suppress(sqlite3.Error), closing(sqlite3.connect("file:s.db?mode=ro", uri=True)) as db:
        return db.execute("SELECT count(*) FROM trials WHERE state = 'COMPLETE'").fetchone()[0]
    return 0


def test_ctrl_c_keeps_every_trial_and_the_command_resumes(cli):
    command = f"decompose W.csv --rank 4 --storage {URL} --trials"
    process = subprocess.Popen(
        [sys.executable, "-m", "optuna_ising", *command.split(), "100000"],
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        deadline = time.monotonic() + 120
        while count_complete() < 3 and time.monotonic() < deadline:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "the same command resumes" in process.communicate(timeout=120)[0]
    finally:
        process.kill()
    assert process.returncode == 130
    kept = len(load().trials)
    assert kept == count_complete() >= 3
    cli(f"{command} {kept + 4}")
    assert count_complete() == kept + 4


@pytest.mark.parametrize(
    ("content", "arguments", "cause"),
    [
        (None, "missing.csv --rank 1", "missing.csv: No such file"),
        (None, ". --rank 1", "directory"),
        ("1,2\n3\n", "bad.csv --rank 1", "ragged"),
        ("1,2\n3,nan\n", "bad.csv --rank 1", "NaN"),
        ("0,0\n0,0\n", "bad.csv --rank 1", "all zeros"),
        ("1,2\n" * 200, "bad.csv --rank 1", "limit is 128"),
        (None, "W.csv --rank 6", "from 1 to 5"),
        (None, "W.csv --rank two", "--rank"),
        (None, "W.csv", "--rank"),
        (None, "W.csv --rank 1 --trials 0", "--trials"),
        (None, "W.csv --rank 1 --sampler best", "unknown sampler 'best'"),
        (None, "W.csv --rank 1 --backend best", "unknown backend 'best'"),
        (None, "W.csv --rank 1 --storage nonsense", "cannot use the storage"),
        (None, "W.csv --rank 1 --storage sqlite:///no/folder.db", "unable to open"),
        (None, "W.csv --rank 1 --storage sqlite:///W.csv", "not a database"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_study(cli, content, arguments, cause):
    if content is not None:
        Path("bad.csv").write_text(content)
    assert cause in cli(f"decompose {arguments}", fails=True)
    assert not list(Path().glob("*.db"))


def test_the_demo_runs_in_a_local_file(cli):
    found = errors(cli("demo"))
    assert found["optimum"] <= found["search"] <= 1.1 * found["greedy"]
    assert Path("optuna-ising-demo.db").exists()
