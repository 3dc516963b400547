"""A surrogate of one's own: the lasso on a bootstrap sample, which makes each draw differ."""

import numpy as np
import optuna
from sklearn.linear_model import Lasso

from optuna_ising import IsingModel, IsingSampler, Surrogate, suggest_spins


class LassoSurrogate(Surrogate):
    def fit(self, X, y, rng):
        self.n, self.pairs = X.shape[1], np.triu_indices(X.shape[1], 1)
        self.features, self.y = np.hstack([X, X[:, self.pairs[0]] * X[:, self.pairs[1]]]), y

    def draw(self, rng):
        weights = rng.exponential(size=len(self.y))
        lasso = Lasso(alpha=0.03, tol=0.01).fit(self.features, self.y, sample_weight=weights)
        J = np.zeros((self.n, self.n))
        J[self.pairs] = lasso.coef_[self.n :]
        return IsingModel(lasso.coef_[: self.n], J, lasso.intercept_)


def objective(trial):
    spins = suggest_spins(trial, "s", 12)
    return float(spins[:-1] @ spins[1:])


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=IsingSampler(LassoSurrogate(), seed=0))
study.optimize(objective, n_trials=60)
print("lowest energy of the chain:", study.best_value)
