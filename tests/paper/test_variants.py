import numpy as np
import pytest
from optuna.trial import FixedTrial

from optuna_ising import IsingSampler, NBOCSSampler
from optuna_ising.decomposition import IntegerDecomposition, exact
from optuna_ising.paper import VARIANTS, create_sampler, shrink
from optuna_ising.surrogates.normal import NormalSurrogate
from tests.helpers import count_repeats, points, run

W = np.random.default_rng(0).normal(size=(6, 20))
OBJECTIVE = IntegerDecomposition(W, 2)


@pytest.mark.parametrize("name", [name for name in VARIANTS if name not in ("RS", "nBOCSqa")])
def test_variants_start_with_n_random_points_and_then_follow_the_values(name):
    plain, squared = (
        points(run(create_sampler(name, OBJECTIVE, seed=0), objective, 20))
        for objective in (OBJECTIVE, lambda trial: 1 - OBJECTIVE(trial))
    )
    assert plain[:12] == squared[:12]
    assert plain[12:] != squared[12:]


def test_variants_repeat_points():
    assert count_repeats(run(create_sampler("FMQA08", seed=0), OBJECTIVE, 80)) > 0


@pytest.mark.parametrize(
    ("name", "cause"), [("nBOCSa", "objective"), ("nBOCSqa", "token"), ("BOCS", "unknown variant")]
)
def test_what_a_variant_lacks_is_named(name, cause):
    with pytest.raises(ValueError, match=cause):
        create_sampler(name)


@pytest.mark.parametrize("ternary", [False, True])
def test_the_symmetry_lists_48_points_of_equal_value(ternary):
    objective = IntegerDecomposition(W, 3, ternary)
    params = {f"M_{i}_{k}": int(v) for (i, k), v in np.ndenumerate(exact(W, 3, ternary).M)}
    images = list(objective.symmetry(params))
    assert len({tuple(image.values()) for image in images}) == 48
    assert np.ptp([objective(FixedTrial(image)) for image in images]) < 1e-12


def test_a_symmetry_adds_rows_and_saves_evaluations():
    fitted = []

    class Spy(NormalSurrogate):
        def fit(self, X, y, rng):
            fitted.append((X, y))
            super().fit(X, y, rng)

    def mirror(params):
        return [{name: -value for name, value in params.items()}]

    study = run(IsingSampler(Spy(), seed=0, symmetry=mirror), IntegerDecomposition(W, 1), 32)
    X, y = fitted[-1]
    assert len(X) == 62
    assert np.array_equal(X[::2], -X[1::2])
    assert np.array_equal(y[::2], y[1::2])
    assert study.best_value**0.5 == pytest.approx(exact(W, 1).relative_error(W))
    with pytest.raises(ValueError, match="symmetry must give dicts"):
        run(NBOCSSampler(symmetry=lambda params: [{"other": 1}]), OBJECTIVE, 2)


def test_a_ternary_search_reaches_the_ternary_optimum():
    study = run(NBOCSSampler(seed=0), IntegerDecomposition(W[:4], 2, ternary=True), 400)
    assert study.best_value**0.5 == pytest.approx(exact(W[:4], 2, True).relative_error(W[:4]))


def test_shrinking_everything_only_shuffles_the_matrix():
    (whole,) = shrink(W, shape=W.shape, seed=0)
    assert np.sort(whole, axis=None) == pytest.approx(np.sort(W, axis=None))
    assert shrink(W, 3, (4, 10), seed=1).shape == (3, 4, 10)
    assert np.array_equal(shrink(W, 3, (4, 10), seed=1), shrink(W, 3, (4, 10), seed=1))
    with pytest.raises(ValueError, match="too small"):
        shrink(W)
