"""The decomposition as an Optuna objective: C is eliminated, and M is searched for."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from optuna.trial import BaseTrial

from optuna_ising._util import Array
from optuna_ising.decomposition.matrix import checked, unit_factor
from optuna_ising.decomposition.result import Decomposition, with_best_C
from optuna_ising.space.suggest import element_names, suggest_array

_MAX_SYMMETRY_RANK = 5  # 3,840 copies of each trial


class IntegerDecomposition:
    """An objective that suggests M and returns ‖W − MC‖²/‖W‖² for the best C.

    >>> import optuna
    >>> from optuna_ising import NBOCSSampler
    >>> W = np.outer([1, -1, 1, 1], [0.5, 2.0, -1.0])
    >>> objective = IntegerDecomposition(W, rank=1)
    >>> study = optuna.create_study(sampler=NBOCSSampler(seed=0))
    >>> study.optimize(objective, n_trials=16)
    >>> bool(np.allclose(objective.decode(study.best_trial).to_dense(), W))
    True
    """

    def __init__(self, W: ArrayLike, rank: int, ternary: bool = False) -> None:
        self.W, self.rank = checked(W, rank)
        self.ternary = bool(ternary)
        self._shape = (len(self.W), self.rank)
        self._factor = unit_factor(self.W)

    def __call__(self, trial: BaseTrial) -> float:
        step = 1 if self.ternary else 2
        return self._cost(suggest_array(trial, "M", self._shape, low=-1, step=step))

    def _cost(self, M: Array) -> float:
        M = M.astype(float)
        residual = self._factor - M @ np.linalg.lstsq(M, self._factor, 1e-10)[0]
        return float(np.vdot(residual, residual))

    def _matrix(self, params: Mapping[str, Any]) -> Array:
        names = element_names("M", self._shape)
        if missing := [name for name in names if name not in params]:
            raise ValueError(f"the trial has no parameter {missing[0]!r}: it is of another problem")
        return np.array([params[name] for name in names]).reshape(self._shape)

    def decode(self, trial: BaseTrial) -> Decomposition:
        """The trial's M, with its best C."""
        return with_best_C(self.W, self._matrix(trial.params), self.ternary)

    def symmetry(self, params: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """The K!·2^K reorderings and sign changes of M's columns, for a sampler's `symmetry=`."""
        images = equivalent_matrices(self._matrix(params))
        names = element_names("M", self._shape)
        for image in images.reshape(len(images), -1).tolist():
            yield {**params, **dict(zip(names, image, strict=True))}


def equivalent_matrices(M: Array) -> Array:
    """M with its columns in every order and with every sign, stacked."""
    rank = M.shape[1]
    if rank > _MAX_SYMMETRY_RANK:
        raise ValueError(f"the symmetry is listed up to rank {_MAX_SYMMETRY_RANK}, not {rank}")
    signs = np.array(list(itertools.product([1, -1], repeat=rank)))[:, None, :]
    return np.concatenate([M[:, order] * signs for order in itertools.permutations(range(rank))])
