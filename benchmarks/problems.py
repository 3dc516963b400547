"""Binary test problems. Each is minimised, and has its optimum moved by a seeded flip."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optuna_ising.decomposition import IntegerDecomposition, exact

Cost = Callable[[np.ndarray], float]


class Problem(NamedTuple):
    n: int
    cost: Cost  # of an array of 0 and 1
    noise: float = 0.0  # added to what the optimiser sees, but not to what is reported


def decomposition(data: Path, rng: np.random.Generator) -> Problem:
    """The paper's task, as the error above the optimum's."""
    W = rng.choice(np.load(data / "vgg16_instances.npz")["W"])
    objective, least = IntegerDecomposition(W, 3), exact(W, 3).relative_error(W)
    return Problem(24, lambda x: objective._cost(2 * x.reshape(8, 3) - 1) ** 0.5 - least)


def contamination(data: Path, rng: np.random.Generator, n: int = 25) -> Problem:
    """Hu et al.'s food supply chain, as in the BOCS paper, with 100 fixed simulations."""
    start = rng.beta(1, 30, 100)
    growth, cleaning = rng.beta(1, 17 / 3, (n, 100)), rng.beta(1, 3 / 7, (n, 100))

    def cost(x: np.ndarray) -> float:
        share, total = start, 0.0
        for act, grown, cleaned in zip(x, growth, cleaning, strict=True):
            share = (1 - cleaned) * share if act else share + grown * (1 - share)
            total += act - (np.mean(share < 0.1) - 0.95)
        return total

    return Problem(n, cost)


def maxsat(n: int, data: Path, rng: np.random.Generator) -> Problem:
    """Minus the z-scored weights of the satisfied clauses."""
    lines = (data / "maxsat" / f"maxsat{n}.wcnf").read_text().splitlines()
    clauses = [list(map(int, line.split())) for line in lines if line[:1].isdigit()]
    weights = np.array([clause[0] for clause in clauses], dtype=float)
    weights = (weights - weights.mean()) / weights.std()
    holds = np.zeros((len(clauses), 2 * n))
    for row, clause in zip(holds, clauses, strict=True):
        row[[abs(literal) - 1 + n * (literal < 0) for literal in clause[1:-1]]] = 1
    return Problem(n, lambda x: -weights @ (holds @ np.concatenate([x, 1 - x]) > 0))


def labs(data: Path, rng: np.random.Generator, n: int = 50) -> Problem:
    """Minus the merit factor of a low-autocorrelation sequence."""

    def cost(x: np.ndarray) -> float:
        correlations = np.correlate(2 * x - 1, 2 * x - 1, "full")[n:]
        return -(n**2) / (2 * correlations @ correlations)

    return Problem(n, cost)


def spin_glass(data: Path, rng: np.random.Generator, n: int = 32) -> Problem:
    """The Sherrington–Kirkpatrick energy per spin."""
    J = np.triu(rng.normal(size=(n, n)), 1) / n**1.5
    return Problem(n, lambda x: (2 * x - 1) @ J @ (2 * x - 1))


def nk(k: int, data: Path, rng: np.random.Generator, n: int = 32) -> Problem:
    """Minus the fitness of an NK landscape with random neighbours."""
    others = [rng.choice(np.delete(np.arange(n), i), k, replace=False) for i in range(n)]
    groups, table = np.column_stack([np.arange(n), others]), rng.random((n, 2 ** (k + 1)))
    return Problem(n, lambda x: -table[np.arange(n), x[groups] @ 2 ** np.arange(k + 1)].mean())


def feature_selection(data: Path, rng: np.random.Generator, n: int = 50) -> Problem:
    """The validation error of least squares on correlated features, 8 of which matter."""
    A = rng.normal(size=(280, n)) + 0.5 * rng.normal(size=(280, 5)) @ rng.normal(size=(5, n))
    y = A[:, rng.choice(n, 8, replace=False)] @ rng.normal(size=8) + rng.normal(size=280)

    def cost(x: np.ndarray) -> float:
        chosen = A[:, x == 1]
        return np.mean((chosen[80:] @ np.linalg.lstsq(chosen[:80], y[:80])[0] - y[80:]) ** 2)

    return Problem(n, cost)


def noisy_nk(data: Path, rng: np.random.Generator) -> Problem:
    """The noise is about half the spread of random points."""
    return nk(1, data, rng)._replace(noise=0.02)


def pbo(number: int, n: int, data: Path, rng: np.random.Generator) -> Problem:
    import ioh

    function = ioh.get_problem(number, 1, n, ioh.ProblemClass.PBO)
    return Problem(n, lambda x: -function(x.tolist()))


def portfolio(data: Path, rng: np.random.Generator, n: int = 40) -> Problem:
    """Minus the Sharpe ratio of an equally weighted choice of assets."""
    loadings, returns = rng.normal(size=(n, 4)), rng.normal(0.5, 0.5, n)
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.5, 2, n))
    return Problem(n, lambda x: -(returns @ x) / np.sqrt(x @ covariance @ x) if x.any() else 0.0)


def facility_location(data: Path, rng: np.random.Generator, n: int = 40) -> Problem:
    """The cost of the open sites, plus each of 100 customers' distance to the nearest."""
    distances = np.linalg.norm(rng.random((100, 1, 2)) - rng.random((n, 2)), axis=2)
    prices = rng.uniform(0.5, 1.5, n)
    return Problem(n, lambda x: prices @ x + distances[:, x == 1].min(axis=1, initial=2).sum())


partial = functools.partial
# The defaults of KernelBOCSSampler were chosen on these.
TUNING = {
    "decomposition 24": decomposition,
    "contamination 25": contamination,
    "MaxSAT 28": partial(maxsat, 28),
    "MaxSAT 43": partial(maxsat, 43),
    "MaxSAT 60": partial(maxsat, 60),
    "LABS 50": labs,
    "spin glass 32": spin_glass,
    "NK 32, K=3": partial(nk, 3),
    "feature selection 50": feature_selection,
    "noisy NK 32": noisy_nk,
    "OneMax, half irrelevant 80": partial(pbo, 4, 80),
    "OneMax, plateaus 60": partial(pbo, 6, 60),
    "OneMax, epistasis 40": partial(pbo, 7, 40),
    "independent set 50": partial(pbo, 22, 50),
}
# These were first run after the defaults were fixed.
HELD_OUT = {
    "LeadingOnes 40": partial(pbo, 2, 40),
    "OneMax, rugged 50": partial(pbo, 9, 50),
    "Ising torus 49": partial(pbo, 20, 49),
    "N-queens 49": partial(pbo, 23, 49),
    "traps 40": partial(pbo, 24, 40),
    "portfolio 40": portfolio,
    "facility location 40": facility_location,
}
# For the ablation: long steps should matter most with many variables.
WIDE = {"OneMax 400": partial(pbo, 1, 400), "NK 400, K=1": partial(nk, 1, n=400)}


def make_problem(name: str, data: Path, seed: int) -> Problem:
    rng = np.random.default_rng([seed, 1])
    problem = (TUNING | HELD_OUT | WIDE)[name](data, rng)
    flip = rng.integers(2, size=problem.n)
    return problem._replace(cost=lambda x: float(problem.cost(x ^ flip)))
