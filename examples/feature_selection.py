"""Choose at most 4 of 30 features for a classifier. No trial is spent on a larger set."""

import dimod
import optuna
from sklearn.datasets import load_breast_cancer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from optuna_ising import KernelBOCSSampler

data = load_breast_cancer()
names = data.feature_names.tolist()


def objective(trial):
    chosen = [trial.suggest_categorical(name, [False, True]) for name in names]
    model, X = LinearDiscriminantAnalysis(), data.data[:, chosen]
    return cross_val_score(model, X, data.target, cv=3, scoring="roc_auc").mean()


count = sum(dimod.Binary(name) for name in names)
optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = KernelBOCSSampler(seed=0, constraints=[count >= 1, count <= 4])
study = optuna.create_study(direction="maximize", sampler=sampler)
study.optimize(objective, n_trials=80)
print(f"AUC {study.best_value:.4f} with", [name for name in names if study.best_params[name]])
