import numpy as np
import pytest
from scipy.stats import multivariate_normal

from optuna_ising.surrogates.features import features
from optuna_ising.surrogates.normal import NormalSurrogate
from optuna_ising.surrogates.posterior import Prior, evidence
from tests.helpers import coefficients, random_model, random_spins

PRIOR = Prior(constant=1.5, linear=0.4, quadratic=0.1, noise=0.3)


def textbook(X, y, prior):
    Phi = features(X)
    covariance = np.linalg.inv(np.diag(1 / prior.variances(X.shape[1])) + Phi.T @ Phi / prior.noise)
    return covariance @ Phi.T @ y / prior.noise, covariance


@pytest.mark.parametrize("stride", [1, 7])
def test_the_incremental_mean_is_the_textbook_one_on_both_sides_of_p(stride, rng):
    X, surrogate = random_spins(rng, 70, 5), NormalSurrogate(PRIOR)
    for t in range(2, 70, stride):
        y = rng.normal(size=t)
        surrogate.fit(X[:t], y, rng)
        assert coefficients(surrogate.mean(rng)) == pytest.approx(textbook(X[:t], y, PRIOR)[0])


@pytest.mark.parametrize("t", [8, 30])
def test_draws_have_the_textbook_covariance(t, rng):
    X, y, surrogate = random_spins(rng, t, 4), rng.normal(size=t), NormalSurrogate(PRIOR, 1.0)
    for size in range(2, t + 1):
        surrogate.fit(X[:size], y[:size], rng)
    draws = np.array([coefficients(surrogate.draw(rng)) for _ in range(6000)])
    mean, covariance = textbook(X, y, PRIOR)
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T)
    assert np.abs(white.mean(axis=1)).max() < 0.05
    assert np.abs(np.cov(white) - np.eye(11)).max() < 0.07


def test_other_rows_start_the_posterior_afresh(rng):
    surrogate = NormalSurrogate(PRIOR)
    for t in (30, 31, 9):
        X, y = random_spins(rng, t, 5), rng.normal(size=t)
        surrogate.fit(X, y, rng)
        assert coefficients(surrogate.mean(rng)) == pytest.approx(textbook(X, y, PRIOR)[0])


@pytest.mark.parametrize("t", [8, 40])
def test_evidence_ranks_priors_as_the_gaussian_density_does(t, rng):
    X, y = random_spins(rng, t, 5), rng.normal(size=t)

    def density(prior):
        K = features(X) * prior.variances(5) @ features(X).T + prior.noise * np.eye(t)
        return multivariate_normal(cov=K * (y @ np.linalg.solve(K, y)) / t).logpdf(y)

    other, fast = Prior(1, 0.01, 0.5, 0.02), evidence(X, y)
    assert fast(PRIOR) - fast(other) == pytest.approx(density(PRIOR) - density(other))


def test_the_fitted_noise_follows_the_data(rng):
    X = random_spins(rng, 200, 8)
    clean, noises = random_model(8).energy(X), []
    for noise in (0, 0.5):
        surrogate = NormalSurrogate()
        surrogate.fit(X, clean / clean.std() + noise * rng.normal(size=200), rng)
        noises.append(surrogate.prior.noise)
    assert noises[0] <= 1e-3
    assert noises[1] >= 0.1
