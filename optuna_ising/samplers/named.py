"""The named samplers: each is the shared loop with one surrogate."""

from __future__ import annotations

from typing import Unpack

from optuna_ising.samplers.loop import IsingSampler, SamplerOptions
from optuna_ising.surrogates.normal import NormalSurrogate


class NBOCSSampler(IsingSampler):
    """BOCS with a normal prior: Thompson sampling of a quadratic model.

    >>> import optuna
    >>> study = optuna.create_study(sampler=NBOCSSampler(seed=0))
    >>> study.optimize(lambda t: sum(t.suggest_int(f"x{i}", 0, 1) for i in range(12)), 40)
    >>> study.best_value
    0.0

    It takes the keyword arguments of `IsingSampler`.
    """

    def __init__(self, **options: Unpack[SamplerOptions]) -> None:
        super().__init__(NormalSurrogate(), **options)
