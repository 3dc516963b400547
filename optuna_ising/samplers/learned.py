"""The quadratic model that a study's trials support, in the user's names and units."""

from __future__ import annotations

import copy
import math
import sys
from typing import TYPE_CHECKING

import numpy as np
from optuna import Study
from optuna.distributions import CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from optuna_ising._util import Array, one_blas_thread, whole_number
from optuna_ising.ising import IsingModel
from optuna_ising.samplers import internals
from optuna_ising.samplers.history import History
from optuna_ising.samplers.loop import IsingSampler
from optuna_ising.samplers.targets import standardise, tame
from optuna_ising.space.parameter import Encoding, Parameter
from optuna_ising.surrogates.base import Surrogate
from optuna_ising.surrogates.normal import NormalSurrogate

if TYPE_CHECKING:
    import dimod

_FOLDS = 4
_MIN_TRIALS = 4


class NothingToLearnError(ValueError):
    """The study has too few trials, or too many parameters, for a model."""


def learned_model(study: Study, objective: int = 0) -> dimod.BinaryQuadraticModel:
    """A quadratic model of the study's values (or of its objective with the given index).

    >>> import optuna
    >>> from optuna_ising import NBOCSSampler, suggest_bits
    >>> study = optuna.create_study(sampler=NBOCSSampler(seed=0))
    >>> study.optimize(lambda trial: suggest_bits(trial, "x", 5) @ [3, 0, -2, 1, 1], 30)
    >>> round(float(learned_model(study).energy(study.best_params)), 1)
    -2.0

    A two-valued parameter is the variable of its name, which is 1 at the larger or later value.
    Others have a variable for each "name=choice" or "name>=value". The variables are spins if
    every parameter takes −1 and 1, and bits otherwise.
    """
    return Learner(study, objective).bqm()


class Learner:
    """Fits the study's own surrogate, or the normal prior if its sampler is not one of ours."""

    def __init__(self, study: Study, objective: int = 0) -> None:
        objective = whole_number("objective", objective, 0, len(study.directions) - 1)
        ours = study.sampler if isinstance(study.sampler, IsingSampler) else None
        self._surrogate: Surrogate = ours._surrogate._quadratic() if ours else NormalSurrogate()
        encoding = ours._encoding if ours else Encoding()
        history = History(study.directions, encoding, (), sys.maxsize)
        history.read_finished([t for t in internals.all_trials(study) if _usable(t, objective)])
        self._space, data = history.space, history.data
        if len(data.X) < _MIN_TRIALS or not 0 < self._space.n_spins <= self._surrogate.max_spins:
            raise NothingToLearnError(
                f"a model needs {_MIN_TRIALS} complete trials and 1 to {self._surrogate.max_spins} "
                f"spins; study {study.study_name!r} has {len(data.X)} and {self._space.n_spins}"
            )
        self._sign = history.signs[objective]
        rows = np.linspace(0, len(data.X) - 1, min(len(data.X), self._surrogate.max_points))
        rows = rows.round().astype(int)
        self._X, self._values = data.X[rows], data.values[rows, objective]
        self._tamed = tame(self._values)
        self.observed: Array = self._sign * self._values

    def _fit(self, rows: Array) -> IsingModel:
        y, centre, scale = standardise(self._tamed[rows])
        n, rng = self._X.shape[1], np.random.default_rng(0)
        if not scale:
            return IsingModel(np.zeros(n), np.zeros((n, n)), self._sign * centre)
        surrogate = copy.deepcopy(self._surrogate)
        with one_blas_thread():
            surrogate.fit(self._X[rows], y, rng)
            mean = surrogate.mean(rng)
        scale, centre = self._sign * scale, self._sign * centre
        return IsingModel(scale * mean.h, scale * mean.J, scale * mean.offset + centre)

    def model(self) -> IsingModel:
        return self._fit(np.arange(len(self._X)))

    def held_out_predictions(self) -> Array:
        """Each trial's value under a model that was fitted without it."""
        fold, predicted = np.arange(len(self._X)) % _FOLDS, np.empty(len(self._X))
        for k in range(_FOLDS):
            predicted[fold == k] = self._fit(np.flatnonzero(fold != k)).energy(self._X[fold == k])
        return predicted

    def labels(self) -> list[str]:
        taken, labels = set(self._space.parameters), []
        for parameter in self._space.parameters.values():
            for label in _labels(parameter):
                while parameter.n_levels > 2 and label in taken:  # such as the choices 1 and "1"
                    label += "'"
                taken.add(label)
                labels.append(label)
        return labels

    def bqm(self) -> dimod.BinaryQuadraticModel:
        import dimod

        bqm = self.model().to_bqm(self.labels())
        parameters = [p for p in self._space.parameters.values() if p.n_levels > 1]
        if all(p.n_levels == 2 and (p.value(0), p.value(1)) == (-1, 1) for p in parameters):
            return bqm
        return bqm.change_vartype(dimod.BINARY, inplace=False)


def _usable(trial: FrozenTrial, objective: int) -> bool:
    return trial.state is TrialState.COMPLETE and math.isfinite(trial.values[objective])


def _labels(parameter: Parameter) -> list[str]:
    name = parameter.name
    if parameter.n_levels == 2:
        return [name]
    labels = []
    for index, offsets in enumerate(parameter.offsets):
        for low, high in parameter.spin_ranges(len(offsets)):
            relation = "=" if low == high and parameter.one_hot else ">="
            if len(parameter.offsets) > 1:
                labels.append(f"{name}[digit {index}]{relation}{low}")
            elif isinstance(parameter.distribution, CategoricalDistribution):
                labels.append(f"{name}{relation}{parameter.value(low)}")
            else:
                labels.append(f"{name}{relation}{parameter.value(low):.12g}")
    return labels
