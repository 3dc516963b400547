"""Mixed-integer problems that are linear in their real variables."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from optuna.trial import BaseTrial

from optuna_ising._util import Array, whole_number
from optuna_ising.space.suggest import element_names, suggest_bits


class Solution(NamedTuple):
    bits: Array
    reals: Array
    value: float


class LeastSquaresObjective:
    """An objective over bits x that returns min over real c of ‖target − design(x)·c‖² + cost(x).

    >>> import optuna
    >>> from optuna_ising import NBOCSSampler
    >>> A = np.random.default_rng(0).normal(size=(20, 4))
    >>> objective = LeastSquaresObjective(lambda x: A[:, x == 1], 3 * A[:, 2], 4, cost=np.sum)
    >>> study = optuna.create_study(sampler=NBOCSSampler(seed=0))
    >>> study.optimize(objective, n_trials=16)
    >>> solution = objective.decode(study.best_trial)
    >>> solution.bits, solution.reals.round(6)
    (array([0, 0, 1, 0]), array([3.]))

    `target` is a vector or a matrix. The design may have any number of columns, none included,
    and they may be linearly dependent. Parameters are named as by `suggest_bits(trial, "x", n)`.
    """

    def __init__(
        self,
        design: Callable[[Array], ArrayLike],
        target: ArrayLike,
        n_bits: int,
        cost: Callable[[Array], float] | None = None,
    ) -> None:
        self._design, self._cost = design, cost
        self._target = np.array(target, dtype=float)
        self._n_bits = whole_number("n_bits", n_bits, 1)
        if self._target.ndim not in (1, 2) or not np.isfinite(self._target).all():
            raise ValueError("target must be a vector or a matrix of finite numbers")

    def __call__(self, trial: BaseTrial) -> float:
        return self._solve(suggest_bits(trial, "x", self._n_bits)).value

    def decode(self, trial: BaseTrial) -> Solution:
        """The trial's `bits`, the best `reals` for them, and the objective's `value`."""
        params = trial.params
        return self._solve(np.array([params[name] for name in element_names("x", (self._n_bits,))]))

    def _solve(self, bits: Array) -> Solution:
        A = np.asarray(self._design(bits), dtype=float)
        if A.ndim != 2 or len(A) != len(self._target):
            raise ValueError(
                f"design must return a matrix of {len(self._target)} rows, not shape {A.shape}"
            )
        if not np.isfinite(A).all():
            raise ValueError(f"design returned NaN or infinity for the bits {bits.tolist()}")
        reals = np.linalg.lstsq(A, self._target)[0]
        residual = self._target - A @ reals
        cost = 0.0 if self._cost is None else self._cost(bits)
        return Solution(bits, reals, float(np.vdot(residual, residual) + cost))
