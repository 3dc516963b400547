"""An Optuna storage from a database URL."""

from __future__ import annotations

import warnings

import optuna
from optuna.storages import BaseStorage


def create_storage(url: str) -> BaseStorage:
    """A fast storage on SQLite, PostgreSQL or MySQL, in Optuna's own schema.

    >>> study = optuna.create_study(storage=create_storage("sqlite:///:memory:"))
    >>> study.optimize(lambda trial: trial.suggest_int("x", 0, 1), n_trials=3)
    >>> len(study.trials)
    3
    """
    from optuna_ising.storage import internals  # SQLAlchemy is slow to import
    from optuna_ising.storage.database import Database
    from optuna_ising.storage.fast import FastStorage

    if not isinstance(url, str):
        raise TypeError(f"url must be a string such as 'sqlite:///study.db', not {type(url)}")
    database = Database(url)
    if internals.recognised() and not FastStorage.__abstractmethods__:
        return FastStorage(database)
    warnings.warn(
        f"the internals of Optuna {optuna.__version__} are not the ones that optuna_ising "
        "knows, so Optuna's own, slower storage is used",
        stacklevel=2,
    )
    return database.stock
