import optuna
import pytest

from optuna_ising import suggest_bits, suggest_spins


@pytest.mark.parametrize(("suggest", "values"), [(suggest_bits, {0, 1}), (suggest_spins, {-1, 1})])
@pytest.mark.parametrize("shape", [101, (11, 3), [2, 2, 12]])
def test_names_sort_in_index_order(suggest, values, shape):
    trial = optuna.create_study(sampler=optuna.samplers.RandomSampler(0)).ask()
    array = suggest(trial, "x", shape)
    assert array.shape == ((shape,) if isinstance(shape, int) else tuple(shape))
    assert set(array.flat) == values
    assert [trial.params[name] for name in sorted(trial.params)] == list(array.flat)


@pytest.mark.parametrize("shape", [0, -1, 2.5, (3, 0)])
def test_a_bad_shape_is_refused(shape):
    with pytest.raises(ValueError, match="shape"):
        suggest_bits(optuna.create_study().ask(), "x", shape)
