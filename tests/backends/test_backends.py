import warnings

import dimod
import numpy as np
import pytest
from dwave.samplers import SteepestDescentSolver

from optuna_ising import IsingModel, NBOCSSampler
from optuna_ising.backends import resolve_backend
from tests.helpers import random_model, run, spin_glass

BACKENDS = ["native", "sa", "sq", dimod.ExactSolver(), SteepestDescentSolver()]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("n", [1, 2, 7, 12])
def test_ground_states_agree_with_the_exact_solver(backend, n, rng):
    hits = 0
    for seed in range(10):
        model = random_model(n, seed)
        states = resolve_backend(backend).solve(model, rng)
        assert set(np.unique(states)) <= {-1, 1}
        lowest = dimod.ExactSolver().sample(model.to_bqm()).first.energy
        hits += model.energy(states).min() == pytest.approx(lowest)
    assert hits >= 9


@pytest.mark.parametrize("backend", ["native", "sa"])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_annealers_ignore_the_scale_and_a_negligible_coupling(backend, scale, rng):
    model = random_model(12)
    model.J[0, 1] = model.J[1, 0] = 1e-14
    states = resolve_backend(backend).solve(IsingModel(scale * model.h, scale * model.J), rng)
    lowest = dimod.ExactSolver().sample(model.to_bqm()).first.energy
    assert model.energy(states).min() == pytest.approx(lowest)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_seed_fixes_the_states_and_a_flat_model_is_quiet(backend):
    def solve(model):
        return resolve_backend(backend).solve(model, np.random.default_rng(1))

    assert np.array_equal(solve(random_model(12)), solve(random_model(12)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solve(IsingModel(np.zeros(3), np.zeros((3, 3)))).shape[1] == 3


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_study_reaches_the_ground_state(backend):
    objective, least = spin_glass(10)
    assert run(NBOCSSampler(seed=0, backend=backend), objective, 80).best_value == pytest.approx(
        least
    )


def test_unusable_backends_are_named():
    with pytest.raises(ValueError, match=r"unknown backend 'tabu'.*native"):
        NBOCSSampler(backend="tabu")
    with pytest.raises(TypeError, match=r"dimod\.Sampler"):
        NBOCSSampler(backend=dimod.ExactSolver)
    with pytest.raises(ValueError, match="limit is 24"):
        run(NBOCSSampler(backend=dimod.ExactSolver()), spin_glass(30)[0], 1)


def test_the_native_backend_takes_a_field_that_is_next_to_nothing(rng):
    model = IsingModel([1, 1e-14], np.zeros((2, 2)))
    assert (resolve_backend("native").solve(model, rng)[:, 0] == -1).all()
