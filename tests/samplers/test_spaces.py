import math
import warnings

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from optuna_ising import KernelBOCSSampler, NBOCSSampler, VBOCSSampler, suggest_bits
from optuna_ising.space.parameter import Encoding
from optuna_ising.space.space import Space
from tests.helpers import count_repeats, run
from tests.samplers.every_sampler import every_sampler

DISTRIBUTIONS = {
    "stepped": IntDistribution(-6, 9, step=3),
    "wide": IntDistribution(0, 1000),
    "log int": IntDistribution(1, 10**6, log=True),
    "float": FloatDistribution(-1, 1),
    "log float": FloatDistribution(1e-6, 1, log=True),
    "stepped float": FloatDistribution(0, 0.9, step=0.1),
    "any": CategoricalDistribution([None, "a", 2.5, False, 7]),
    "single": IntDistribution(4, 4),
}


@every_sampler
def test_every_proposal_is_valid_and_of_the_native_type(make):
    study = optuna.create_study(sampler=make(seed=0, grid_size=5))
    for _ in range(25):
        trial = study.ask(DISTRIBUTIONS)
        for name, value in trial.params.items():
            distribution = DISTRIBUTIONS[name]
            assert distribution._contains(distribution.to_internal_repr(value))
            if name != "any":
                assert type(value) is (float if "float" in name else int)
        study.tell(trial, trial.params["float"] + math.log(trial.params["log int"]))
    assert {trial.params["float"] for trial in study.trials} <= {-1, -0.5, 0, 0.5, 1}
    assert count_repeats(study) == 0


@pytest.mark.parametrize("one_hot", [False, True])
@pytest.mark.parametrize("radix", [2, 5, 17])
def test_values_survive_the_round_trip_through_spins(rng, radix, one_hot):
    wide = {
        "huge": IntDistribution(-(10**12), 10**12),
        "many": CategoricalDistribution([f"c{i}" for i in range(700)]),
    }
    space = Space(DISTRIBUTIONS | wide, Encoding(9, radix, one_hot, radix, one_hot))
    points = space.canonical(rng.integers(space.radices, size=(50, space.n_digits), dtype=np.uint8))
    np.testing.assert_array_equal(space.from_spins(space.to_spins(points)), points)
    for point in points:
        assert space.encode(space.decode(point.tobytes())) == (point.tobytes(), True)


@every_sampler
def test_mixed_parameters_are_modelled_with_the_bits(make):
    def objective(trial):
        bits = suggest_bits(trial, "x", 6)
        kind = trial.suggest_categorical("kind", ["a", "b", "c", "d"])
        level = trial.suggest_int("level", 0, 7)
        rate = trial.suggest_float("rate", 0, 2)
        return bits.sum() + 2 * (kind != "c") + abs(level - 5) + 2 * abs(rate - 0.5)

    # One point in 18,432: random search would find it in 100 trials once in 200 times.
    assert run(make(seed=0, grid_size=9), objective, 100).best_value == 0


@every_sampler
def test_conditional_parameters_are_modelled_and_never_repeat(make):
    def objective(trial):
        if trial.suggest_categorical("branch", ["left", "right"]) == "left":
            return 0.5 + suggest_bits(trial, "a", 2).sum()
        return float(suggest_bits(trial, "b", 7).sum())

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        study = run(make(seed=1), objective, 4 + 128)
    assert count_repeats(study) == 0
    assert study.best_trial.number < 60


@every_sampler
def test_a_space_may_change_and_each_fallback_is_warned_about_once(make):
    study = run(
        make(seed=0), lambda t: suggest_bits(t, "x", 10).sum() + t.suggest_int("k", 0, 3), 20
    )

    def changed(trial):
        new = trial.suggest_int("new", 0, 5)
        return suggest_bits(trial, "x", 10).sum() + trial.suggest_int("k", 6, 9) + new

    with pytest.warns(UserWarning, match="at random") as caught:
        study.optimize(changed, 70)
    assert sorted(str(warning.message).split("'")[1] for warning in caught) == ["k", "new"]
    assert study.best_value <= 7
    assert count_repeats(study) == 0


@pytest.mark.parametrize(
    ("make", "n", "advice"),
    [
        (VBOCSSampler, 200, "KernelBOCSSampler"),
        (NBOCSSampler, 5000, "TPESampler"),
        (KernelBOCSSampler, 5000, "TPESampler"),
    ],
)
def test_a_space_past_the_limit_is_refused_before_any_evaluation(make, n, advice):
    evaluated = []
    with pytest.raises(ValueError, match=f"at most .* use .*{advice}"):
        run(make(), lambda trial: evaluated.append(suggest_bits(trial, "x", n)), 1)
    assert not evaluated
