import numpy as np
import pytest
from optuna.samplers import RandomSampler

from optuna_ising import plots
from optuna_ising.decomposition import IntegerDecomposition, exact
from optuna_ising.plots.optima import cluster_optima, populations
from tests.helpers import run

W = np.random.default_rng(0).normal(size=(8, 20))
OBJECTIVE = IntegerDecomposition(W, 3)


@pytest.fixture(scope="module")
def studies():
    return [run(RandomSampler(seed), OBJECTIVE, 30 - seed) for seed in range(3)]


def test_curves_end_at_the_mean_residual_with_its_interval(studies):
    figure = plots.plot_residual_errors({"<b>RS": studies}, OBJECTIVE)
    finals = np.sqrt([study.best_value for study in studies]) - exact(W, 3).relative_error(W)
    band, line = figure.data[:2]
    assert [trace.name for trace in figure.data[1:]] == ["&lt;b&gt;RS", "greedy", "second best"]
    assert line.y[-1] == pytest.approx(finals.mean())
    assert band.y[29] - line.y[-1] == pytest.approx(4.3027 * finals.std(ddof=1) / 3**0.5, rel=1e-3)


def test_the_grid_is_sorted_by_value(studies):
    (trace,) = plots.plot_grid({1.0: studies[:1], 0.1: studies[1:2]}, "β").data
    assert list(trace.y) == pytest.approx([studies[i].best_value ** 0.5 for i in (1, 0)])


def test_populations_follow_the_nearest_optimum(studies):
    optima, _, domains = cluster_optima(OBJECTIVE)
    assert len(optima) == 48
    assert set(domains) == {0, 1, 2, 3}
    visits = np.repeat([optima[domains == 0][0], optima[domains == 3][0]], [120, 25], axis=0)
    assert populations(visits, optima, domains)[-1].tolist() == [0.75, 0, 0, 0.25]
    assert len(plots.plot_populations({"RS": studies}, OBJECTIVE).data) == 3 * 4
    assert np.isfinite(plots.plot_optima(OBJECTIVE).data[0].z).sum() == 48 * 24
