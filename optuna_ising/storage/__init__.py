"""An Optuna storage from a database URL."""

from __future__ import annotations

from optuna.storages import BaseStorage, RDBStorage

from optuna_ising.storage.urls import hide_password, scrub


def create_storage(url: str) -> BaseStorage:
    try:
        return RDBStorage(url)
    except Exception as error:  # each driver has its own kinds
        cause = scrub(str(getattr(error, "orig", None) or error), url)
        raise ValueError(f"cannot use the storage {hide_password(url)}: {cause}") from None
