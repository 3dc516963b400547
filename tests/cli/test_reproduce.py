import csv
from pathlib import Path

import numpy as np
import pytest


def test_a_reproduction_writes_its_report_and_resumes(cli, monkeypatch):
    monkeypatch.setattr("optuna_ising.cli.reproduce._QUICK_TRIALS", 30)
    np.savez("<i>.npz", W=np.random.default_rng(0).normal(size=(2, 5, 9)))
    command = "reproduce --quick --instances <i>.npz --runs 1 -o out"
    cli(command)
    page = Path("out/report.html").read_text()
    assert page.count('class="plotly-graph-div"') == 8
    assert "&lt;i&gt;.npz" in page
    first = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert len(first) == 2 * 8 + 13

    Path("out/runs/RS_1_0.npz").unlink()
    cli(command)
    again = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))
    assert [row["error"] for row in again] == [row["error"] for row in first]
    assert [a["method"] for a, b in zip(again, first, strict=True) if a != b] == ["RS"]
    assert "other instances" in cli("reproduce --quick -o out", fails=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--instances W.csv", "not a .npz"),
        ("--weights W.csv", "too small"),
        ("--weights W.csv --instances W.csv", "not both"),
        ("--variants nBOCS,best", "unknown variant 'best'"),
        ("--variants nBOCSqa", "token"),
    ],
)
def test_bad_input_gets_one_line(cli, arguments, cause):
    assert cause in cli(f"reproduce -o out {arguments}", fails=True)
    assert not Path("out").exists()


def test_variants_are_samplers_of_decompose(cli):
    assert "of 15" in cli("decompose W.csv --rank 2 --ternary --sampler nBOCSa --trials 15")
