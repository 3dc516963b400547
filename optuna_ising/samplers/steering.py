"""One search from the models of several objectives and measured constraints."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel
from optuna_ising.samplers.observations import Observations
from optuna_ising.samplers.targets import excess_over_front
from optuna_ising.surrogates.base import Acquisition, Surrogate

# Weights of the constraints against the objective. One of them tends to land near the boundary.
_MULTIPLIERS = np.array([0.6, 0.2, 1.8])
# Any point predicted to be feasible outranks every point predicted not to be.
_INFEASIBLE = 1e3


def steer(surrogates: Sequence[Surrogate], data: Observations, rng: Rng) -> Acquisition:
    """Fit one surrogate per objective, then per constraint, and look around a leading point.

    The backend gets weighted sums of the models. Candidates are ranked by predicted feasibility,
    then by how far they are predicted to pass the Pareto front, which also fills its hollows.
    """
    objectives, (constraints, limits) = data.objectives(), data.constraints()
    k = objectives.shape[1]
    leaders = data.leaders(objectives, constraints, limits)
    front = objectives[leaders]
    extent = np.maximum(np.ptp(front, axis=0), 0.5)
    centre = data.X[rng.choice(leaders)]
    estimates = []
    for surrogate, y in zip(surrogates, np.hstack([objectives, constraints]).T.copy(), strict=True):
        surrogate.fit(data.X, y, rng)
        estimates.append(surrogate._estimate(centre, rng))

    def weighted_sum(multiplier: float) -> IsingModel:
        weights = rng.dirichlet(np.ones(k)) * extent.mean() / extent
        pressure = multiplier * rng.lognormal(0, 0.4, len(limits)) * np.isfinite(limits)
        terms = list(zip([*weights, *pressure], (e.models[0] for e in estimates), strict=True))
        return IsingModel(sum(w * m.h for w, m in terms), sum(w * m.J for w, m in terms))

    def score(states: Array) -> Array:
        predicted = np.column_stack([estimate.score(states) for estimate in estimates])
        violation = np.maximum(predicted[:, k:] - limits, 0).sum(axis=1)
        behind = excess_over_front(predicted[:, :k] / extent, front / extent)
        return np.where(violation > 0, _INFEASIBLE + violation, behind)

    return Acquisition([weighted_sum(multiplier) for multiplier in _MULTIPLIERS], score, centre)
