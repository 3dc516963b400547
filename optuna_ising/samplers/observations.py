"""The finished trials that the surrogates learn from, as arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from optuna_ising._util import Array
from optuna_ising.samplers.targets import excess_over_front, pareto_rows, standardise, tame


class Observations:
    """Rows in order of arrival. Arrays are replaced, never changed, so a reader may keep them."""

    def __init__(self, n_spins: int, signs: Sequence[float], max_points: int) -> None:
        self._signs, self._max_points = np.array(signs), max_points
        self.X = np.empty((0, n_spins))
        self.values = np.empty((0, len(signs)))  # lower is better; NaN for a trial with no value
        self.pruned: Array | None = None  # None until a trial is pruned
        self.measured: dict[str, Array] = {}  # constraints, feasible at ≤ 0; NaN if not reported
        self.n_trials = 0

    def add(self, X: Array, trials: Sequence[FrozenTrial], n_trials: int) -> None:
        """Append one row for each entry of `trials`, in which symmetric copies repeat a trial."""
        before, missing = len(self.X), [np.nan] * len(self._signs)
        values = np.array([trial.values or missing for trial in trials]) * self._signs
        self.X = np.concatenate([self.X, X])
        self.values = np.concatenate([self.values, values])
        pruned = [trial.state is TrialState.PRUNED for trial in trials]
        if self.pruned is not None or any(pruned):
            earlier = np.zeros(before, dtype=bool) if self.pruned is None else self.pruned
            self.pruned = np.concatenate([earlier, pruned])
        constraints = [trial.constraints for trial in trials]
        for key in sorted(set(self.measured).union(*constraints)):
            column = [row.get(key, np.nan) for row in constraints]
            earlier = self.measured.get(key, np.full(before, np.nan))
            self.measured[key] = np.concatenate([earlier, column])
        self.n_trials += n_trials
        if len(self.X) > self._max_points:
            self._forget()

    def objectives(self) -> Array:
        """Standardised objectives, one a column."""
        return np.array([standardise(tame(column, self.pruned))[0] for column in self.values.T]).T

    def constraints(self) -> tuple[Array, Array]:
        """Standardised measured constraints, one a column, and the level each must not pass."""
        columns, limits = np.zeros((len(self.X), len(self.measured))), np.zeros(len(self.measured))
        for index, column in enumerate(self.measured.values()):
            # A trial that reports no constraint is feasible to Optuna; here it is merely typical.
            reported = column[~np.isnan(column)]
            typical = np.sort(reported)[len(reported) // 2] if len(reported) else 0.0
            column = np.where(np.isnan(column), typical, column)
            # The limit lies halfway across the gap that holds 0, as pass/fail reports need.
            tamed = tame(np.append(column, 0.0))
            inside, outside = tamed[:-1][column <= 0], tamed[:-1][column > 0]
            both = len(inside) and len(outside)
            limit = inside.max() / 2 + outside.min() / 2 if both else tamed[-1]
            columns[:, index], centre, scale = standardise(tamed[:-1])
            limits[index] = (limit - centre) / scale if scale else np.inf
        return columns, limits

    def leaders(self, objectives: Array, constraints: Array, limits: Array) -> Array:
        """Rows of the feasible Pareto front, or the least infeasible row if there is none."""
        violation = np.maximum(constraints - limits, 0).sum(axis=1)
        rows = np.flatnonzero(violation == violation.min())
        return rows[pareto_rows(objectives[rows])]

    def _forget(self) -> None:
        """Keep the newest half and the best quarter: many at once, so that refits stay rare."""
        objectives, (constraints, limits) = self.objectives(), self.constraints()
        leaders = self.leaders(objectives, constraints, limits)
        behind = excess_over_front(objectives, objectives[leaders])
        behind += 10 * np.maximum(constraints - limits, 0).sum(axis=1)
        n_old = len(self.X) - self._max_points // 2
        best = np.argsort(behind[:n_old], kind="stable")[: self._max_points // 4]
        keep = np.concatenate([np.sort(best), np.arange(n_old, len(self.X))])
        self.X, self.values = self.X[keep], self.values[keep]
        self.pruned = None if self.pruned is None else self.pruned[keep]
        self.measured = {key: column[keep] for key, column in self.measured.items()}
