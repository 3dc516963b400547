import itertools

import dimod
import numpy as np
import optuna
import pytest

from optuna_ising import NBOCSSampler, suggest_bits
from tests.helpers import count_repeats, random_model, run
from tests.samplers.every_sampler import every_sampler


def bits_of(trial, n):
    return np.array([trial.suggest_int(f"x{i}", 0, 1) for i in range(n)])


def variables(n):
    return [dimod.Binary(f"x{i}") for i in range(n)]


def holds(comparison, params):
    value = comparison.lhs.energy({name: params[name] for name in comparison.lhs.variables})
    gap = value - comparison.rhs
    return {"<=": gap <= 1e-9, ">=": gap >= -1e-9, "==": abs(gap) <= 1e-9}[comparison.sense.value]


@every_sampler
def test_known_constraints_hold_from_the_first_trial_and_the_optimum_is_found(make):
    x, model = variables(12), random_model(12)
    constraints = [
        sum(x) == 5,
        sum((i + 0.5) * v for i, v in enumerate(x)) <= 30,
        x[0] * x[1] + x[2] * x[3] == 0,
        x[4] + x[5] >= 1,
    ]
    study = run(
        make(seed=0, constraints=constraints), lambda t: model.energy(2 * bits_of(t, 12) - 1), 90
    )
    assert all(holds(c, trial.params) for trial in study.trials for c in constraints)
    assert count_repeats(study) == 0
    feasible = [
        model.energy(2 * np.array(bits) - 1)
        for bits in itertools.product([0, 1], repeat=12)
        if sum(bits) == 5
        and all(holds(c, {f"x{i}": bit for i, bit in enumerate(bits)}) for c in constraints)
    ]
    assert study.best_value == pytest.approx(min(feasible))


@pytest.mark.parametrize("seed", range(12))
def test_random_constraints_are_exhausted_exactly(seed):
    rng, x = np.random.default_rng(seed), variables(7)
    inside = {f"x{i}": int(bit) for i, bit in enumerate(rng.integers(2, size=7))}
    sums = [sum(int(w) * v for w, v in zip(rng.integers(1, 5, 7), x, strict=True)) for _ in "ab"]
    sums[1] += 3 * x[0] * x[3] - 2 * x[1] * x[6]
    constraints = [sums[0] <= sums[0].energy(inside), sums[1] == sums[1].energy(inside)]
    every = (dict(zip(inside, bits, strict=True)) for bits in itertools.product([0, 1], repeat=7))
    feasible = [params for params in every if all(holds(c, params) for c in constraints)]
    sampler = NBOCSSampler(seed=seed, constraints=constraints, n_startup_trials=3)
    study = run(sampler, lambda trial: bits_of(trial, 7) @ np.arange(7), len(feasible))
    assert sorted(tuple(t.params.values()) for t in study.trials) == [
        tuple(params.values()) for params in feasible
    ]


@every_sampler
def test_constraints_over_integers_floats_and_fixed_values(make):
    a, b = dimod.Integer("a", upper_bound=9), dimod.Integer("b", upper_bound=40)
    c = dimod.Real("c", upper_bound=1)
    constraints = [a * b <= 60, a + b >= 12, 10 * c - a <= 0]
    study = optuna.create_study(sampler=make(seed=0, constraints=constraints))
    study.enqueue_trial({"b": 30})

    def objective(trial):
        rate = trial.suggest_float("c", 0, 1)
        return -rate * trial.suggest_int("a", 0, 9) - trial.suggest_int("b", 0, 40)

    study.optimize(objective, 15)
    study.enqueue_trial({"a": 7})
    study.optimize(objective, 10)
    assert all(holds(c, trial.params) for trial in study.trials for c in constraints)


def test_a_batch_asked_before_any_tell_is_feasible_and_distinct():
    study = optuna.create_study(sampler=NBOCSSampler(seed=0, constraints=[sum(variables(6)) == 2]))
    batch = [tuple(bits_of(study.ask(), 6)) for _ in range(15)]
    assert {sum(bits) for bits in batch} == {2}
    assert len(set(batch)) == 15


def test_bad_constraints_are_explained():
    x = variables(3)
    with pytest.raises(ValueError, match="contradict"):
        NBOCSSampler(constraints=[sum(x) >= 2, x[0] + x[1] == 0])
    with pytest.raises(TypeError, match="not a dimod comparison"):
        NBOCSSampler(constraints=[True])
    with pytest.raises(ValueError, match="'typo', which the objective has not suggested"):
        run(
            NBOCSSampler(constraints=[x[0] + dimod.Binary("typo") <= 1]),
            lambda trial: bits_of(trial, 3).sum(),
            5,
        )
    with pytest.raises(ValueError, match=r"dimod\.Spin"):
        run(NBOCSSampler(constraints=[x[0] <= 0]), lambda t: t.suggest_int("x0", -1, 1, step=2), 1)


@every_sampler
def test_measured_constraints_steer_the_search(make):
    rng = np.random.default_rng(0)
    profit, weight = rng.uniform(1, 2, (2, 16))
    every = np.array(list(itertools.product([0, 1], repeat=16)))
    optimum = (every @ profit)[every @ weight <= 6].max()

    def objective(trial):
        x = suggest_bits(trial, "x", 16)
        trial.set_constraint("weight", weight @ x - 6)
        return profit @ x

    study = run(make(seed=0), objective, 90, direction="maximize")
    feasible = [trial.value for trial in study.trials[10:] if trial.constraints["weight"] <= 0]
    assert len(feasible) > 25  # 3% of all points are feasible
    assert max(feasible) > 0.97 * optimum


@every_sampler
def test_several_objectives_cover_the_front(make):
    gain, cost = np.random.default_rng(0).uniform(0, 1, (2, 14))
    every = np.array(list(itertools.product([0, 1], repeat=14)))

    def area(gains, costs):
        return np.mean([gains[costs <= c].max(initial=0) for c in np.linspace(0, cost.sum(), 200)])

    def objective(trial):
        x = suggest_bits(trial, "x", 14)
        return gain @ x, cost @ x

    study = run(make(seed=0), objective, 100, directions=["maximize", "minimize"])
    found = area(*np.array([trial.values for trial in study.trials]).T)
    assert found > 0.97 * area(every @ gain, every @ cost)  # random search covers 0.85
    assert count_repeats(study) == 0
