"""Every optimiser behind one call: minimise `cost` over n bits with a budget of evaluations."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable

import numpy as np
import optuna

from benchmarks.harness import SAMPLERS

Cost = Callable[[np.ndarray], float]
HILL_CLIMBING = "hill climbing"
NEVERGRAD = "Nevergrad "


class Finished(Exception):
    """Raised by a cost function to end the run."""


def minimise(method: str, cost: Cost, n: int, budget: int, seed: int) -> None:
    with contextlib.suppress(Finished), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if method == HILL_CLIMBING:
            climb(cost, n, budget, np.random.default_rng(seed))
        elif method.startswith(NEVERGRAD):
            run_nevergrad(method.removeprefix(NEVERGRAD), cost, n, budget, seed)
        else:
            study = optuna.create_study(sampler=SAMPLERS[method](seed=seed))
            names = [f"x{i}" for i in range(n)]
            study.optimize(
                lambda t: cost(np.array([t.suggest_categorical(k, (0, 1)) for k in names])), budget
            )


def climb(cost: Cost, n: int, budget: int, rng: np.random.Generator) -> None:
    """First-improvement descent in random order, restarted at each local minimum.

    A point that was evaluated before is looked up, and costs nothing.
    """
    known: dict[bytes, float] = {}

    def value(x: np.ndarray) -> float:
        if x.tobytes() not in known:
            if len(known) == budget:
                raise Finished
            known[x.tobytes()] = cost(x)
        return known[x.tobytes()]

    flips = np.eye(n, dtype=int)
    while True:
        x, improved = rng.integers(2, size=n), True
        while improved:
            improved = False
            for flip in flips[rng.permutation(n)]:
                if value(x) > value(x ^ flip):
                    x, improved = x ^ flip, True


def run_nevergrad(name: str, cost: Cost, n: int, budget: int, seed: int) -> None:
    import nevergrad as ng

    space = ng.p.TransitionChoice([0, 1], repetitions=n, ordered=False)
    space.random_state = np.random.RandomState(seed)
    optimiser = ng.optimizers.registry[name](space, budget=budget)
    for _ in range(budget):
        candidate = optimiser.ask()
        optimiser.tell(candidate, cost(np.array(candidate.value)))
