import numpy as np
import optuna
import pytest
from scipy import integrate, optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct

from optuna_ising import Backend, KernelBOCSSampler, suggest_spins
from optuna_ising.backends.native import NativeBackend
from optuna_ising.surrogates.descent import Descent
from optuna_ising.surrogates.gaussian_process import GaussianProcess, log_expected_improvement
from optuna_ising.surrogates.hamming import HammingKernel, loss
from optuna_ising.surrogates.kernel import _likeliest_warp
from tests.helpers import all_spins, count_repeats, random_model, random_spins, run, spin_glass


def random_kernel(rng, n):
    return HammingKernel(HammingKernel.default(n).theta + rng.normal(0, 0.5, n + 5))


def test_the_growing_posterior_is_scikit_learns(rng):
    kernel, X, y = random_kernel(rng, 9), random_spins(rng, 40, 9), rng.normal(size=40)
    gp = GaussianProcess(kernel, X[:7])
    for t in [8, 9, 25, 40]:
        gp.extend(X[:t])
    gp.condition(y)
    c, root, new = DotProduct(0), np.sqrt(kernel.weights), random_spins(rng, 20, 9)
    same = 1 + kernel.alpha * c + kernel.beta * c**2 + kernel.epsilon * RBF(kernel.gamma**-0.5)
    with np.errstate(divide="ignore"):
        other = GaussianProcessRegressor(same, alpha=kernel.noise, optimizer=None).fit(X * root, y)
    mean, deviation = other.predict(new * root, return_std=True)
    scale = np.sqrt(y @ other.alpha_ / 40)
    np.testing.assert_allclose(gp.predict(new), [mean, scale * deviation], atol=1e-7)
    np.testing.assert_allclose(gp.denoised, other.predict(X * root), atol=1e-7)


def test_the_gradient_is_that_of_the_loss(rng):
    theta, X, y = random_kernel(rng, 7).theta, random_spins(rng, 30, 7), rng.normal(size=30)
    numerical = optimize.approx_fprime(theta, lambda theta: loss(theta, X, y)[0], 1e-6)
    np.testing.assert_allclose(loss(theta, X, y)[1], numerical, atol=1e-3)


@pytest.mark.parametrize("log_epsilon", [-60, -1])
def test_the_expansion_is_exact_at_the_centre_and_everywhere_if_quadratic(rng, log_epsilon):
    theta, X = random_kernel(rng, 8).theta, random_spins(rng, 25, 8)
    theta[2] = log_epsilon
    gp = GaussianProcess(HammingKernel(theta), X)
    gp.condition(rng.normal(size=25))
    states = all_spins(8) if log_epsilon == -60 else X[:1]
    np.testing.assert_allclose(gp.expand(X[0]).energy(states), gp.predict(states)[0], atol=1e-8)


def test_the_fit_finds_the_variables_that_matter(rng):
    X = random_spins(rng, 80, 20)
    y = X[:, 0] * X[:, 1] * X[:, 2] + X[:, 0]
    kernel = HammingKernel.default(20).fitted(X, y).fitted(X, y)
    assert kernel.weights[:3].min() > 3 * kernel.weights[3:].max()


def test_the_evidence_takes_a_logarithm_only_where_it_helps(rng):
    X = random_spins(rng, 150, 10)
    gp, energy = GaussianProcess(HammingKernel.default(10), X), random_model(10).energy(X)
    y, steep = stats.zscore(energy), stats.zscore(np.exp(stats.zscore(energy)))
    np.testing.assert_allclose(_likeliest_warp(gp, y), y)
    assert _likeliest_warp(gp, steep) @ y > steep @ y + 1


def test_expected_improvement_is_its_integral_and_never_underflows():
    expected = integrate.quad(lambda f: (0.2 - f) * stats.norm.pdf(f, 1, 2), -np.inf, 0.2)[0]
    logs = log_expected_improvement(np.array([1.0, 60, 900, 1000]), np.full(4, 2.0), 0.2)
    assert np.exp(logs[0]) == pytest.approx(expected)
    assert (np.diff(logs) < 0).all()


def test_descents_are_the_same_however_the_trials_arrive(rng):
    y, at_once, one_by_one = rng.normal(size=300), Descent(24), Descent(24)
    at_once.follow(y, 300)
    for t in range(300):
        one_by_one.follow(y[: t + 1], 1)
    assert vars(at_once) == vars(one_by_one)
    assert at_once.number > 5


def test_it_solves_a_cubic_that_no_quadratic_model_can_see():
    def objective(trial):
        return float(suggest_spins(trial, "s", (7, 3)).prod(axis=1) @ np.arange(1, 8))

    assert run(KernelBOCSSampler(seed=0), objective, 100).best_value == -28


def test_a_long_study_restarts_and_keeps_a_bounded_model():
    sampler = KernelBOCSSampler(seed=0)
    study = run(sampler, spin_glass(20)[0], 500)
    (surrogate,) = sampler._cache.surrogates
    assert len(surrogate._gp.X) <= 448
    assert surrogate._descent.n_trials == 499
    assert surrogate._descent.number > 5
    assert count_repeats(study) == 0


def test_the_chosen_backend_solves_the_local_models():
    class Counting(Backend):
        calls = 0

        def solve(self, model, rng):
            self.calls += 1
            return NativeBackend().solve(model, rng)

    study = optuna.create_study(sampler=KernelBOCSSampler(seed=0, backend=(backend := Counting())))
    study.optimize(spin_glass(12)[0], 15)
    assert backend.calls >= 5
