"""One search from the models of several objectives and measured constraints."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel
from optuna_ising.samplers.observations import Observations
from optuna_ising.samplers.targets import excess_over_front
from optuna_ising.surrogates.base import Acquisition, Surrogate

# Prices of the constraints, as shares of the one that just meets them.
_PRICE_SHARES = (1.0, 0.7, 1.5)
_PRICES = np.append(0, np.geomspace(0.03, 30, 48))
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

    models = [estimate.models[0] for estimate in estimates]
    rises = np.array([-2 * centre * (m.h + 2 * m.J @ centre) for m in models])  # of each flip
    room = limits - [model.energy(centre) for model in models[k:]]

    def weighted_sum(share: float) -> IsingModel:
        weights = rng.dirichlet(np.ones(k)) * extent.mean() / extent
        pressure = rng.lognormal(0, 0.4, len(limits)) * np.isfinite(limits)
        pressure *= share * _least_price(weights @ rises[:k], rises[k:], pressure, room)
        terms = list(zip([*weights, *pressure], models, strict=True))
        return IsingModel(sum(w * m.h for w, m in terms), sum(w * m.J for w, m in terms))

    def score(states: Array) -> Array:
        predicted = np.column_stack([estimate.score(states) for estimate in estimates])
        violation = np.maximum(predicted[:, k:] - limits, 0).sum(axis=1)
        behind = excess_over_front(predicted[:, :k] / extent, front / extent)
        return np.where(violation > 0, _INFEASIBLE + violation, behind)

    return Acquisition([weighted_sum(share) for share in _PRICE_SHARES], score, centre)


def _least_price(objective: Array, constraints: Array, pressure: Array, room: Array) -> float:
    """The Lagrange multiplier at which the flips that pay, taken together, just fit the room."""
    pays = objective + np.outer(_PRICES, pressure @ constraints) < 0
    return _PRICES[np.maximum(pays @ constraints.T - room, 0).sum(axis=1).argmin()]
