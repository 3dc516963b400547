import functools

import pytest

from optuna_ising import FMQASampler, GBOCSSampler, KernelBOCSSampler, NBOCSSampler, VBOCSSampler

SAMPLERS = {
    "kernel": KernelBOCSSampler,
    "normal": NBOCSSampler,
    "normal-gamma": GBOCSSampler,
    "horseshoe": VBOCSSampler,
    "fm": FMQASampler,
    "fm-randomised": functools.partial(FMQASampler, randomised=True),
}
every_sampler = pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)
