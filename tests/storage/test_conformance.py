"""Optuna's own suite for third-party storages."""

import pytest
from optuna.testing import pytest_storages as suite

from optuna_ising import create_storage


@pytest.fixture
def storage(url):
    storage = create_storage(url)
    yield storage
    storage._database.disconnect()


class TestStorage(suite.StorageTestCase):
    pass
