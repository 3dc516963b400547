import pytest

from optuna_ising import NBOCSSampler

SAMPLERS = [NBOCSSampler]
every_sampler = pytest.mark.parametrize("make", SAMPLERS)
