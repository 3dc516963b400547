"""The half of a storage that is about studies. It is seldom called, so Optuna's own code serves."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import sqlalchemy as sa
from optuna.storages import BaseStorage
from optuna.study import StudyDirection

from optuna_ising.storage.database import Database
from optuna_ising.storage.internals import table

T = TypeVar("T")


class StudyStorage(BaseStorage):
    def __init__(self, database: Database) -> None:
        self._database, self._stock, self._lock = database, database.stock, threading.RLock()
        self.in_memory = database.in_memory
        self._gathered: dict[tuple[int, str], str] | None = None

    def _call(self, method: Callable[..., T], *arguments: Any) -> T:
        with self._lock:
            return self._database.patiently(method, *arguments)

    def create_new_study(
        self, directions: Sequence[StudyDirection], study_name: str | None = None
    ) -> int:
        return self._call(self._stock.create_new_study, directions, study_name)

    def delete_study(self, study_id: int) -> None:
        self._call(self._stock.delete_study, study_id)

    def set_study_user_attr(self, study_id: int, key: str, value: Any) -> None:
        self._call(self._stock.set_study_user_attr, study_id, key, value)

    def set_study_system_attr(self, study_id: int, key: str, value: Any) -> None:
        with self._lock:
            if self._gathered is None:
                self._call(self._stock.set_study_system_attr, study_id, key, value)
            else:
                self._gathered[study_id, key] = json.dumps(value)

    @contextmanager
    def system_attrs_together(self) -> Iterator[None]:
        """Study system attributes that are set inside are written at the end, in one commit."""
        with self._lock:
            gathered = self._gathered = {}
            try:
                yield
            finally:
                self._gathered = None
            self._database.transact(_replace_system_attrs, gathered)

    def get_study_id_from_name(self, study_name: str) -> int:
        return self._call(self._stock.get_study_id_from_name, study_name)

    def get_study_name_from_id(self, study_id: int) -> str:
        return self._call(self._stock.get_study_name_from_id, study_id)

    def get_study_directions(self, study_id: int) -> list[StudyDirection]:
        return self._call(self._stock.get_study_directions, study_id)

    def get_study_user_attrs(self, study_id: int) -> dict[str, Any]:
        return self._call(self._stock.get_study_user_attrs, study_id)

    def get_study_system_attrs(self, study_id: int) -> dict[str, Any]:
        return self._call(self._stock.get_study_system_attrs, study_id)

    def get_all_studies(self) -> list[Any]:
        return self._call(self._stock.get_all_studies)

    def get_trial_id_from_study_id_trial_number(self, study_id: int, trial_number: int) -> int:
        find = self._stock.get_trial_id_from_study_id_trial_number
        return self._call(find, study_id, trial_number)

    def remove_session(self) -> None:
        self._stock.remove_session()


def _replace_system_attrs(connection: sa.Connection, texts: dict[tuple[int, str], str]) -> None:
    studies, attrs = table("studies"), table("study_system_attributes")
    for study_id in sorted({study_id for study_id, _ in texts}):
        own = {key: text for (owner, key), text in texts.items() if owner == study_id}
        # Workers that publish at once take turns.
        connection.execute(studies.select().where(studies.c.study_id == study_id).with_for_update())
        connection.execute(attrs.delete().where(attrs.c.study_id == study_id, attrs.c.key.in_(own)))
        rows = [{"study_id": study_id, "key": key, "value_json": own[key]} for key in own]
        connection.execute(attrs.insert(), rows)
