import json

import dimod
import numpy as np
import optuna
import pytest

from optuna_ising import NBOCSSampler, learned_model, suggest_bits
from optuna_ising.plots import plot_fit, plot_model
from tests.helpers import run, spin_glass
from tests.samplers.every_sampler import every_sampler


def quadratic(trial):
    a, b, c = (trial.suggest_int(name, 0, 1) for name in "abc")
    return 1000 + 30 * a - 20 * b + 50 * a * c + suggest_bits(trial, "x", 4).sum()


@every_sampler
@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_the_model_is_in_the_names_units_and_sign_of_the_objective(make, direction):
    bqm = learned_model(run(make(seed=0), quadratic, 128, direction=direction))
    found = [bqm.offset, bqm.linear["a"], bqm.linear["b"], bqm.quadratic["a", "c"]]
    assert found == pytest.approx([1000, 30, -20, 50], abs=3)


def test_spins_stay_spins_in_the_study_of_any_sampler():
    study = run(optuna.samplers.RandomSampler(0), spin_glass(6)[0], 60)
    bqm = learned_model(study)
    assert bqm.vartype is dimod.SPIN
    assert bqm.energy(study.best_params) == pytest.approx(study.best_value, abs=0.05)


def test_other_parameters_get_a_variable_for_each_choice_or_threshold():
    def objective(trial):
        kind, k = (
            trial.suggest_categorical("kind", ["p", 1, "1"]),
            trial.suggest_int("k", 2, 8, step=2),
        )
        return float(kind == "p"), 5.0 * (k >= 6)

    study = run(NBOCSSampler(seed=0), objective, 12, directions=["minimize"] * 2)
    bqm = learned_model(study, objective=1)
    assert list(bqm.variables) == ["k>=4", "k>=6", "k>=8", "kind=p", "kind=1", "kind=1'"]
    energies = bqm.energies(([[1, 0, 0, 1, 0, 0], [1, 1, 0, 1, 0, 0]], list(bqm.variables)))
    assert energies == pytest.approx([0, 5], abs=0.3)


def test_too_few_trials_and_a_wrong_index_are_explained():
    study = run(NBOCSSampler(), quadratic, 2)
    with pytest.raises(ValueError, match="needs 4 complete trials"):
        learned_model(study)
    with pytest.raises(ValueError, match="objective must be"):
        learned_model(study, 1)


def test_the_fit_is_judged_on_trials_that_the_model_has_not_seen(rng):
    def r_squared(objective):
        title = plot_fit(run(NBOCSSampler(seed=0), objective, 60)).layout.title.text
        return float(title.rpartition("= ")[2])

    assert r_squared(quadratic) > 0.95
    assert r_squared(lambda trial: 0 * suggest_bits(trial, "x", 30).sum() + rng.normal()) < 0.4


def test_the_plot_shows_the_coupling_and_keeps_names_as_text():
    name = "<a href='x'>$y$</a>"
    study = run(NBOCSSampler(seed=0), lambda t: quadratic(t) + t.suggest_int(name, 0, 1), 80)
    figure = plot_model(study)
    labels, couplings = list(figure.data[1].x), np.array(figure.data[1].z)
    assert couplings[labels.index("a"), labels.index("c")] == pytest.approx(50 / 4, abs=0.5)
    assert not set("<$") & set(json.dumps(labels))
