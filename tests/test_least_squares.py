import numpy as np
import pytest
from optuna.trial import FixedTrial

from optuna_ising import LeastSquaresObjective, NBOCSSampler
from tests.helpers import run


def test_a_planted_subset_comes_back_with_its_coefficients(rng):
    A = rng.normal(size=(40, 10))
    objective = LeastSquaresObjective(lambda x: A[:, x == 1], A[:, [2, 7]] @ [3, -2], 10, np.sum)
    solution = objective.decode(run(NBOCSSampler(seed=0), objective, 100).best_trial)
    assert np.flatnonzero(solution.bits).tolist() == [2, 7]
    assert solution.reals == pytest.approx([3, -2])
    assert solution.value == pytest.approx(2)


@pytest.mark.parametrize(("columns", "value"), [(0, 10), (2, 2)])
def test_no_columns_and_dependent_columns(columns, value):
    objective = LeastSquaresObjective(lambda x: np.ones((2, columns)), [1, 3], 1)
    assert objective(FixedTrial({"x_0": 1})) == pytest.approx(value)


@pytest.mark.parametrize(("A", "cause"), [(np.ones((3, 1)), "2 rows"), ([[np.nan], [1]], "NaN")])
def test_a_bad_design_is_named(A, cause):
    with pytest.raises(ValueError, match=cause):
        LeastSquaresObjective(lambda x: A, [1, 3], 1)(FixedTrial({"x_0": 1}))
