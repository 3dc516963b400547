import itertools

import numpy as np
import pytest
from optuna.trial import FixedTrial

from optuna_ising.decomposition import IntegerDecomposition, exact, greedy
from optuna_ising.decomposition.exact import two_best


def naive_error(W, M):
    return np.linalg.norm(W - M @ np.linalg.pinv(M, 1e-10) @ W) / np.linalg.norm(W)


def trial_of(M):
    return FixedTrial({f"M_{i}_{k}": int(value) for (i, k), value in np.ndenumerate(M)})


@pytest.mark.parametrize("ternary", [False, True])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_the_objective_is_the_least_squares_error_for_dependent_columns_too(ternary, scale, rng):
    W = rng.normal(size=(4, 9))
    objective = IntegerDecomposition(scale * W, 3, ternary)
    matrices = list(rng.choice([-1, 0, 1] if ternary else [-1, 1], (40, 4, 3)))
    for M in [*matrices, np.ones((4, 3)), np.full((4, 3), 0 if ternary else -1)]:
        trial = trial_of(M)
        assert objective(trial) == pytest.approx(naive_error(W, M) ** 2)
        assert objective.decode(trial).relative_error(scale * W) == pytest.approx(naive_error(W, M))


@pytest.mark.parametrize(
    ("rows", "rank", "ternary"),
    [(6, 1, False), (5, 2, False), (4, 3, False), (5, 1, True), (4, 2, True), (3, 2, True)],
)
def test_exact_finds_the_two_best_of_brute_force(rows, rank, ternary, rng):
    alphabet = [-1, 0, 1] if ternary else [-1, 1]
    M = np.array(list(itertools.product(alphabet, repeat=rows * rank))).reshape(-1, rows, rank)
    projectors = M @ np.linalg.pinv(M, 1e-10)
    for _ in range(5):
        W = rng.normal(size=(rows, 7)) * rng.lognormal(size=(rows, 1))
        errors = np.linalg.norm(W - projectors @ W, axis=(1, 2)) / np.linalg.norm(W)
        expected = [errors.min(), errors[errors > errors.min() + 1e-9].min()]
        assert [d.relative_error(W) for d in two_best(W, rank, ternary)] == pytest.approx(expected)


@pytest.mark.parametrize(("rows", "rank"), [(1, 1), (4, 4), (7, 4)])
def test_exact_recovers_a_planted_product(rows, rank, rng):
    W = rng.choice([-1, 1], (rows, rank)) @ rng.normal(size=(rank, 20))
    assert exact(W, rank).relative_error(W) < 1e-9


@pytest.mark.parametrize(("rows", "rank"), [(16, 3), (40, 1), (1000, 500)])
def test_exact_refuses_what_it_cannot_finish(rows, rank):
    with pytest.raises(ValueError, match="cannot finish"):
        exact(np.ones((rows, 2)), rank)


@pytest.mark.parametrize("ternary", [False, True])
def test_each_greedy_term_is_the_best_for_the_residual(ternary, rng):
    W = rng.normal(size=(6, 10))
    result, residual = greedy(W, 3, ternary), W
    for m, c in zip(result.M.T, result.C, strict=True):
        best = exact(residual, 1, ternary).to_dense()
        assert np.outer(m, c) == pytest.approx(best)
        residual = residual - best


@pytest.mark.parametrize("ternary", [False, True])
def test_greedy_recovers_a_tall_rank_one_matrix(ternary, rng):
    W = np.outer(rng.choice([-1, 0, 1] if ternary else [-1, 1], 200), rng.normal(size=9))
    assert greedy(W, 2, ternary).relative_error(W) < 1e-12


@pytest.mark.parametrize("method", [IntegerDecomposition, greedy, exact])
@pytest.mark.parametrize(
    ("W", "rank", "cause"),
    [
        ([[1, np.nan]], 1, "NaN at row 1, column 2"),
        ([[1, np.inf]], 1, "infinity"),
        ([[0, 0]], 1, "all zeros"),
        ([1, 2], 1, "rows and columns"),
        ([[1j]], 1, "real"),
        ([[1, 2]], 2, "from 1 to 1"),
        ([[1, 2]], 0, "rank"),
    ],
)
def test_bad_problems_are_named(method, W, rank, cause):
    with pytest.raises(ValueError, match=cause):
        method(W, rank)
