import numpy as np
import pytest

from optuna_ising import IsingModel
from optuna_ising.surrogates.factorisation import FactorisationSurrogate
from optuna_ising.surrogates.features import features, n_features
from optuna_ising.surrogates.horseshoe import HorseshoeSurrogate
from optuna_ising.surrogates.normal import NormalSurrogate
from optuna_ising.surrogates.normal_gamma import NormalGammaSurrogate
from optuna_ising.surrogates.posterior import Prior
from tests.helpers import coefficients, random_spins


def draw_many(surrogate, rng, count):
    return np.array([coefficients(surrogate.draw(rng)) for _ in range(count)])


@pytest.mark.parametrize("t", [6, 12])
def test_normal_gamma_draws_have_the_moments_of_the_student_t(t, rng):
    X, y, beta = random_spins(rng, t, 3), 3 * rng.normal(size=t), 5.0
    surrogate = NormalGammaSurrogate(beta, Prior(1, 1, 1, 1), tempering=1)
    surrogate.fit(X, y, rng)
    Phi = features(X)
    precision = np.eye(7) + Phi.T @ Phi
    mean = np.linalg.solve(precision, Phi.T @ y)
    shape, rate = 1 + t / 2, beta + (y @ y - mean @ precision @ mean) / 2
    white = (draw_many(surrogate, rng, 10000) - mean) @ np.linalg.cholesky(precision)
    assert np.abs(white.mean(axis=0) / white.std(axis=0)).max() < 0.04
    assert np.cov(white.T) / (rate / (shape - 1)) == pytest.approx(np.eye(7), abs=0.08)
    assert (white**4).mean() / (white**2).mean() ** 2 > 3.2  # heavier tails than a Gaussian's


def test_the_horseshoe_chain_has_the_moments_found_by_importance_sampling(rng):
    X = random_spins(rng, 12, 2)
    Phi, y = features(X), 1.5 * X[:, 0] + rng.normal(size=12)
    variances = (rng.standard_cauchy((200_000, 4)) * rng.standard_cauchy((200_000, 1))) ** 2
    covariances = np.linalg.inv(Phi.T @ Phi + np.eye(4) / variances[:, None, :])
    means = covariances @ (Phi.T @ y)
    misfit = y @ y - means @ (Phi.T @ y)
    weights = np.sqrt(np.linalg.det(covariances) / variances.prod(axis=1)) * misfit**-6
    mean = np.average(means, axis=0, weights=weights)
    spread = covariances.diagonal(axis1=1, axis2=2) * misfit[:, None] / 10
    variance = np.average(spread + means**2, axis=0, weights=weights) - mean**2

    surrogate = HorseshoeSurrogate(sweeps=1, tempering=1)
    surrogate.fit(X, y, rng)
    draws = draw_many(surrogate, rng, 15000)
    assert draws.mean(axis=0) == pytest.approx(mean, abs=0.03)
    assert draws.var(axis=0) == pytest.approx(variance, rel=0.15)


@pytest.mark.parametrize("t", [4, 20], ids=["Bhattacharya", "Rue"])
def test_both_gaussian_draws_of_the_horseshoe_are_the_textbook_one(t, rng):
    X, y, surrogate = random_spins(rng, t, 4), rng.normal(size=t), HorseshoeSurrogate()
    surrogate.fit(X[:-1], y[:-1], rng)
    surrogate.fit(X, y, rng)
    variances, Phi = rng.lognormal(size=11), features(X)
    precision = Phi.T @ Phi + np.diag(1 / variances)
    means, deviations = zip(
        *(surrogate._gaussian(variances, rng) for _ in range(5000)), strict=True
    )
    assert means[0] == pytest.approx(np.linalg.solve(precision, Phi.T @ y))
    white = np.array(deviations) @ np.linalg.cholesky(precision)
    assert np.cov(white.T) == pytest.approx(np.eye(11), abs=0.08)


def test_the_horseshoe_recovers_a_sparse_model_that_the_normal_prior_cannot(rng):
    alpha = np.zeros(n_features(16))
    alpha[[3, 30, 70, 120]] = [0.5, -0.5, 0.5, -0.5]
    X, errors = random_spins(rng, 50, 16), []
    for surrogate in (HorseshoeSurrogate(), NormalSurrogate()):
        surrogate.fit(X, features(X) @ alpha, rng)
        surrogate.mean(rng)
        errors.append(np.abs(coefficients(surrogate.mean(rng)) - alpha).max())
    assert errors[0] < 0.02
    assert errors[1] > 0.2


@pytest.mark.parametrize("randomised", [False, True])
def test_the_machine_recovers_a_low_rank_model_from_fewer_points_than_terms(randomised, rng):
    V = rng.normal(0, 0.25, (2, 20))
    planted = IsingModel(rng.normal(0, 0.1, 20), np.triu(V.T @ V, 1), 0.3)
    X, surrogate = random_spins(rng, 170, 20), FactorisationSurrogate(2, randomised)
    for t in range(100, 171, 2):
        surrogate.fit(X[:t], planted.energy(X[:t]), rng)
    assert coefficients(surrogate.mean(rng)) == pytest.approx(coefficients(planted), abs=0.02)
    first, second = draw_many(surrogate, rng, 2)
    assert np.array_equal(first, second) != randomised


def test_the_randomised_machine_spreads_as_the_noise_says(rng):
    X, surrogate = random_spins(rng, 400, 6), FactorisationSurrogate(2, randomised=True)
    surrogate.fit(X, X @ np.linspace(-1, 1, 6) + 0.5 * rng.normal(size=400), rng)
    spread = draw_many(surrogate, rng, 2000)[:, 1:7].std(axis=0)
    assert spread == pytest.approx(np.full(6, 0.5 / 400**0.5), rel=0.15)
