import pytest

from optuna_ising import NBOCSSampler
from tests.helpers import all_spins, count_repeats, points, random_model, run, spin_glass
from tests.samplers.every_sampler import every_sampler

SPELLINGS = [
    lambda trial, name: trial.suggest_int(name, 0, 1) == 1,
    lambda trial, name: trial.suggest_int(name, 3, 10, step=7) == 10,
    lambda trial, name: trial.suggest_categorical(name, [True, False]),
    lambda trial, name: trial.suggest_categorical(name, ["on", None]) == "on",
]


@every_sampler
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (-1, 0), (1e-200, 0), (-1e200, 0), (1, 1e9)])
def test_any_two_valued_parameter_direction_and_scale(make, scale, offset):
    model = random_model(12)

    def objective(trial):
        x = [2 * SPELLINGS[i % 4](trial, f"x{i}") - 1 for i in range(12)]
        trial.set_user_attr("energy", float(model.energy(x)))
        return scale * trial.user_attrs["energy"] + offset

    study = run(make(seed=0), objective, 130, direction="minimize" if scale > 0 else "maximize")
    assert study.best_trial.user_attrs["energy"] == pytest.approx(model.energy(all_spins(12)).min())


@every_sampler
def test_no_point_repeats_until_the_space_is_used_up(make):
    objective = spin_glass(6)[0]
    study = run(make(seed=0), objective, 64)
    assert count_repeats(study) == 0
    with pytest.warns(UserWarning, match="every point") as caught:
        study.optimize(objective, 5)
    assert len(caught) == 1
    assert len(study.trials) == 69


@every_sampler
def test_a_seed_reproduces_a_run(make):
    first, again, other = (points(run(make(seed=s), spin_glass(14)[0], 40)) for s in (3, 3, 4))
    assert first == again != other


@pytest.mark.parametrize(
    "options", [{"seed": -1}, {"seed": 1.5}, {"n_startup_trials": -1}, {"grid_size": 1}]
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        NBOCSSampler(**options)
