import numpy as np
import optuna
import pytest

optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
