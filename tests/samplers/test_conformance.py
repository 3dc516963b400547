"""Optuna's own suites for third-party samplers."""

import pytest
from optuna.testing import pytest_samplers as suites

from tests.samplers.every_sampler import SAMPLERS

pytestmark = pytest.mark.filterwarnings("ignore:.*(at random|every point)")


class EverySampler:
    @pytest.fixture(params=SAMPLERS.values(), ids=SAMPLERS)
    def sampler(self, request):
        return lambda: request.param(n_startup_trials=0)


class TestBasic(EverySampler, suites.BasicSamplerTestCase):
    pass


class TestRelative(EverySampler, suites.RelativeSamplerTestCase):
    pass


class TestMultiObjective(EverySampler, suites.MultiObjectiveSamplerTestCase):
    pass
