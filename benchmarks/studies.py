"""Mixed, constrained and two-objective studies of 250 trials, and the choice of encoding."""

from __future__ import annotations

import dataclasses
import warnings

import dimod
import numpy as np
import optuna

from benchmarks.harness import OURS, SAMPLERS, argument_parser, print_table, run_jobs, with_interval
from benchmarks.problems import feature_selection, spin_glass
from optuna_ising.space.parameter import Encoding

BUDGET = 250
ENCODINGS = {
    "default": {},
    "numbers one-hot": {"ordered_one_hot": True},
    "numbers in base 5": {"ordered_radix": 5},
    "numbers in base 2": {"ordered_radix": 2},
    "choices as a wall": {"categorical_one_hot": False},
    "choices in base 2": {"categorical_radix": 2},
}


def bits(trial: optuna.Trial, n: int) -> np.ndarray:
    return np.array([trial.suggest_categorical(f"x{i}", (0, 1)) for i in range(n)])


def mixed(rng, sampler) -> float:
    """8 linked five-way choices and 8 bits, which shift the best of 4 integers and 2 floats."""
    links, pairs = rng.normal(size=(8, 5, 5)), np.triu(rng.normal(size=(8, 8)), 1)
    own, shifts, targets = rng.normal(size=(8, 5)), rng.normal(0, 0.1, (6, 5)), rng.random(6)

    def objective(trial: optuna.Trial) -> float:
        kinds = np.array(
            ["abcde".index(trial.suggest_categorical(f"c{i}", "abcde")) for i in range(8)]
        )
        numbers = [trial.suggest_int(f"k{i}", 0, 12) / 12 for i in range(4)]
        numbers += [trial.suggest_float(f"f{i}", 0, 1) for i in range(2)]
        x, place = 2 * bits(trial, 8) - 1, np.arange(8)
        chain = own[place, kinds].sum() + 0.5 * links[place, kinds, np.roll(kinds, 1)].sum()
        misses = numbers - targets - shifts[place[:6], kinds[:6]] - 0.1 * x[:6]
        return chain + 0.3 * x @ pairs @ x + 10 * misses @ misses

    return best_feasible(sampler(), objective)


def known_constraint(rng, sampler) -> float:
    """A spin glass of 32 with exactly 8 bits set. Samplers without `constraints=` measure it."""
    cost = spin_glass(None, rng).cost

    def objective(trial: optuna.Trial) -> float:
        x = bits(trial, 32)
        if not ours:
            trial.set_constraint("count", abs(x.sum() - 8))
        return cost(x)

    ours = type(sampler()).__name__ in OURS
    rule = sum(dimod.Binary(f"x{i}") for i in range(32)) == 8
    return best_feasible(sampler(constraints=[rule]) if ours else sampler(), objective)


def measured_constraint(rng, sampler) -> float:
    """Minus the profit of a quadratic knapsack of 30, whose weight is known only by measuring."""
    profits = np.triu(rng.random((30, 30)) * (rng.random((30, 30)) < 0.25)) + np.diag(
        rng.random(30)
    )
    weights = rng.uniform(0.1, 1, 30)

    def objective(trial: optuna.Trial) -> float:
        x = bits(trial, 30)
        trial.set_constraint("weight", weights @ x - weights.sum() / 3)
        return -x @ profits @ x

    return best_feasible(sampler(), objective)


def best_feasible(sampler, objective) -> float:
    """0, which is about a random point's value or worse, if no trial is feasible."""
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, BUDGET)
    feasible = (t for t in study.trials if all(value <= 0 for value in t.constraints.values()))
    return min((trial.value for trial in feasible), default=0.0)


def two_objective_knapsack(rng, sampler) -> float:
    """Two profits of 30 items as shares of their totals, within half of the total weight."""
    profits, weights = rng.dirichlet(np.full(30, 2), 2), rng.dirichlet(np.full(30, 2))

    def objective(trial: optuna.Trial) -> tuple[float, float]:
        x = bits(trial, 30)
        trial.set_constraint("weight", weights @ x - 0.5)
        return tuple(1 - profits @ x)

    return hypervolume(sampler(), objective)


def two_objective_features(rng, sampler) -> float:
    """The validation error, as a share of the empty model's, against the share of 50 features."""
    cost = feature_selection(None, rng).cost
    empty = cost(np.zeros(50))
    return hypervolume(sampler(), lambda t: (cost(x := bits(t, 50)) / empty, x.mean()))


def hypervolume(sampler, objective) -> float:
    """The area between the feasible front and (1, 1)."""
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * 2)
    study.optimize(objective, BUDGET)
    first, second = np.minimum(sorted(trial.values for trial in study.best_trials), 1).T
    return float(np.diff(first, append=1) @ (1 - second))


PROBLEMS = {
    "mixed (lowest value)": mixed,
    "known constraint (lowest value)": known_constraint,
    "measured constraint (lowest value)": measured_constraint,
    "knapsack (hypervolume)": two_objective_knapsack,
    "feature selection (hypervolume)": two_objective_features,
}


def run(problem: str, method: str, encoding: str, seed: int) -> float:
    def sampler(**options):
        made = SAMPLERS[method](seed=seed, **options)
        if encoding != "default":
            made._encoding = dataclasses.replace(Encoding(), **ENCODINGS[encoding])
        return made

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return float(PROBLEMS[problem](np.random.default_rng([seed, 3]), sampler))


def main() -> None:
    parser = argument_parser(__doc__, data=False)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--samplers", nargs="+", default=[*OURS[:2], "TPESampler", "NSGAIISampler"])
    parser.add_argument(
        "--encodings", action="store_true", help="compare them on the mixed problem"
    )
    args = parser.parse_args()
    methods, cases = args.samplers, {problem: (problem, "default") for problem in PROBLEMS}
    if args.encodings:
        methods, cases = OURS[:2], {name: (next(iter(PROBLEMS)), name) for name in ENCODINGS}
    seeds = range(args.seeds)
    jobs = [(p, m, e, s) for p, e in cases.values() for m in methods for s in seeds]
    found = run_jobs(run, jobs, args.results / "studies.jsonl")
    if args.encodings:  # instances differ far more than encodings do, so runs are paired
        found = {(p, m, e, s): v - found[p, m, "default", s] for (p, m, e, s), v in found.items()}
    rows = [
        [name, *(with_interval([found[p, m, e, s] for s in seeds]) for m in methods)]
        for name, (p, e) in cases.items()
    ]
    print_table(["", *methods], rows)


if __name__ == "__main__":
    main()
