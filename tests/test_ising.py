import numpy as np
import pytest

from optuna_ising import IsingModel
from tests.helpers import all_spins


def test_energy_is_the_quadratic_form_of_any_square_matrix(rng):
    h, J, states = rng.normal(size=4), rng.normal(size=(4, 4)), all_spins(4)
    model = IsingModel(h, np.asfortranarray(J), 2.0)
    expected = [2 + h @ x + x @ J @ x for x in states]
    assert model.energy(states) == pytest.approx(expected)
    assert model.to_bqm("abcd").energies((states, list("abcd"))) == pytest.approx(expected)
    assert not model.J.diagonal().any()


@pytest.mark.parametrize(
    ("h", "J", "cause"), [([np.nan], [[0]], "NaN"), ([1, 2], [[0]], "shape"), (1, 1, "shape")]
)
def test_bad_coefficients_are_refused(h, J, cause):
    with pytest.raises(ValueError, match=cause):
        IsingModel(h, J)
