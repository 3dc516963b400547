"""The named samplers: each is the shared loop with one surrogate."""

from __future__ import annotations

from typing import Unpack

from optuna_ising._util import whole_number
from optuna_ising.samplers.loop import IsingSampler, SamplerOptions
from optuna_ising.surrogates.factorisation import FactorisationSurrogate
from optuna_ising.surrogates.horseshoe import HorseshoeSurrogate
from optuna_ising.surrogates.kernel import KernelSurrogate
from optuna_ising.surrogates.normal import NormalSurrogate
from optuna_ising.surrogates.normal_gamma import NormalGammaSurrogate


class KernelBOCSSampler(IsingSampler):
    """A Gaussian process that sees beyond second order, reduced to a QUBO about the best point.

    >>> import optuna
    >>> study = optuna.create_study(sampler=KernelBOCSSampler(seed=0))
    >>> study.optimize(lambda t: sum(t.suggest_int(f"x{i}", 0, 1) for i in range(12)), 40)
    >>> study.best_value
    0.0

    It takes the keyword arguments of `IsingSampler`.
    """

    def __init__(self, **options: Unpack[SamplerOptions]) -> None:
        super().__init__(KernelSurrogate(), **options)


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


class GBOCSSampler(IsingSampler):
    """BOCS with a normal-gamma prior. It takes the keyword arguments of `IsingSampler`."""

    def __init__(self, **options: Unpack[SamplerOptions]) -> None:
        super().__init__(NormalGammaSurrogate(), **options)


class VBOCSSampler(IsingSampler):
    """BOCS with the horseshoe prior, for objectives with few interactions and up to 128 spins.

    It takes the keyword arguments of `IsingSampler`.
    """

    def __init__(self, **options: Unpack[SamplerOptions]) -> None:
        super().__init__(HorseshoeSurrogate(), **options)


class FMQASampler(IsingSampler):
    """FMQA: a factorisation machine, whose couplings have the given `rank`.

    With `randomised` its weights are drawn from their posterior instead of being fitted.
    It also takes the keyword arguments of `IsingSampler`.
    """

    def __init__(
        self, rank: int = 8, *, randomised: bool = False, **options: Unpack[SamplerOptions]
    ) -> None:
        surrogate = FactorisationSurrogate(whole_number("rank", rank, 1, 1024), randomised)
        super().__init__(surrogate, **options)
