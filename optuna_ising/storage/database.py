"""The connection: opening it beside other workers, and waiting out locks and outages."""

from __future__ import annotations

import contextlib
import itertools
import logging
import random
import time
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import sqlalchemy as sa
from alembic.util import CommandError
from optuna.exceptions import StorageInternalError
from optuna.storages import RDBStorage

from optuna_ising.storage.urls import check_password, hide_password, scrub

T = TypeVar("T")
PATIENCE_SECONDS = 60.0
_OPENING_ATTEMPTS = 12
# Too many connections, shutdown, lock timeout, deadlock, killed, and the client's own losses.
_MYSQL_TRANSIENT = {1040, 1053, 1205, 1213, 1927, 2002, 2003, 2006, 2013}
_DRIVER_ADVICE = (
    "; for PostgreSQL install psycopg and write postgresql+psycopg://, "
    "for MySQL or MariaDB install pymysql and write mysql+pymysql://"
)
_logger = logging.getLogger("optuna_ising")
_jitter = random.SystemRandom()  # workers that seeded `random` alike must not wait alike


class Database:
    def __init__(self, url: str) -> None:
        self.url = url
        try:
            check_password(url)
            self.stock = self._open(sa.make_url(url))
        except Exception as error:  # each driver has its own kinds
            advice = _DRIVER_ADVICE if isinstance(error, ImportError) else ""
            raise ValueError(self._describe(error) + advice) from None
        # Closing the last connection folds SQLite's log back into the one file.
        weakref.finalize(self, self.stock.engine.dispose)

    def _open(self, url: sa.URL) -> RDBStorage:
        options: dict[str, Any] = {}
        self._kind = url.get_backend_name()
        self.in_memory = self._kind == "sqlite" and url.database in (None, "", ":memory:")
        if self.in_memory:  # every thread must see the same database
            options = {"poolclass": sa.StaticPool, "connect_args": {"check_same_thread": False}}
        elif self._kind in ("mysql", "mariadb"):  # its default level locks gaps, and deadlocks
            options = {"isolation_level": "READ COMMITTED"}
        # A wrong URL fails here at once, where the loop below would try again.
        with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
            if self._kind == "sqlite":
                self.patiently(lambda: connection.exec_driver_sql("PRAGMA journal_mode=WAL").all())
        for attempt in range(_OPENING_ATTEMPTS - 1):
            # Workers that start together trip over each other's half-made tables.
            with contextlib.suppress(sa.exc.DBAPIError, StorageInternalError, CommandError):
                return RDBStorage(self.url, dict(options))
            time.sleep(_jitter.uniform(0, 0.05 * (attempt + 1)))
        return RDBStorage(self.url, options)

    def transact(self, work: Callable[..., T], *arguments: Any) -> T:
        """`work(connection, *arguments)` in one transaction. It may be run more than once."""

        def attempt() -> T:
            with self.stock.engine.begin() as connection:
                return work(connection, *arguments)

        return self.patiently(attempt)

    def patiently(self, call: Callable[..., T], *arguments: Any) -> T:
        """Try again while the database is locked or away, for up to `PATIENCE_SECONDS`."""
        deadline, failures = time.monotonic() + PATIENCE_SECONDS, itertools.count()
        while True:
            try:
                return call(*arguments)
            except (sa.exc.SQLAlchemyError, StorageInternalError) as error:
                if not self._is_transient(_root(error)) or time.monotonic() > deadline:
                    raise StorageInternalError(self._describe(error)) from None
                count = next(failures)
                if count == 5:
                    _logger.warning("%s; still trying", self._describe(error))
            time.sleep(min(0.02 * count**2, 1.0) * _jitter.uniform(0.5, 1))

    def _is_transient(self, error: BaseException) -> bool:
        if not isinstance(error, sa.exc.DBAPIError):
            return False
        if self._kind == "sqlite":
            return "locked" in str(error.orig)
        if self._kind in ("mysql", "mariadb") and error.orig and error.orig.args:
            return error.connection_invalidated or error.orig.args[0] in _MYSQL_TRANSIENT
        return error.connection_invalidated or isinstance(error, sa.exc.OperationalError)

    def _describe(self, error: BaseException) -> str:
        root = _root(error)
        cause = scrub(str(getattr(root, "orig", None) or root), self.url)
        prefix = f"cannot use the storage {hide_password(self.url)}: "
        return prefix + " ".join(cause.removeprefix(prefix).split())

    def disconnect(self) -> None:
        """Close the connections. The next use opens new ones."""
        if not self.in_memory:
            self.stock.engine.dispose()


def _root(error: BaseException) -> BaseException:
    """Optuna wraps the errors that name the cause in vaguer ones."""
    if isinstance(error, StorageInternalError | ImportError):
        return error.__cause__ or error
    return error
