import numpy as np
import pytest

from optuna_ising.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder that holds W.csv, and returns its output."""
    monkeypatch.chdir(tmp_path)
    np.savetxt("W.csv", np.random.default_rng(0).normal(size=(5, 20)), delimiter=",")

    def run(command, fails=False):
        status = main(command.split() if isinstance(command, str) else command)
        out, err = capsys.readouterr()
        assert bool(status) == fails, err
        if fails:
            assert len(err.splitlines()) == 1, err
        return err if fails else out

    return run
