import numpy as np
import optuna
import pytest

optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def no_cloud(monkeypatch):
    """No test may reach D-Wave's service, even on a machine that has an account."""
    monkeypatch.setattr("dwave.cloud.config.load_config", lambda: {})
