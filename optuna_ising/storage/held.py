"""A trial that `Study.optimize` is running in this process."""

from __future__ import annotations

import copy
import threading
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from optuna.trial import FrozenTrial, TrialState

from optuna_ising.storage import rows
from optuna_ising.storage.database import Database

# Parameters wait this long at most for the rest of their trial's.
_DELAY_SECONDS = 0.25


class HeldTrial:
    """Its latest state is here, so it is never read back, and its parameters can go together."""

    def __init__(
        self, database: Database, study_id: int, trial: FrozenTrial, on_delay: Callable[[], None]
    ) -> None:
        self._database, self.study_id, self._trial = database, study_id, trial
        self._on_delay = on_delay
        self._unsent: dict[str, dict[Any, tuple[Any, ...]]] = {}
        self._timer: threading.Timer | None = None

    @property
    def is_finished(self) -> bool:
        return self._trial.state.is_finished()

    def snapshot(self) -> FrozenTrial:
        trial = copy.copy(self._trial)
        for name in "params", "distributions", "user_attrs", "system_attrs", "intermediate_values":
            setattr(trial, name, dict(getattr(trial, name)))
        return trial

    def add_param(self, name: str, columns: tuple[float, str], expected: int | None) -> None:
        """Send when the `expected` count is reached: the evaluation is then about to begin."""
        if name in self._trial.params:
            return
        rows.apply_detail(self._trial, rows.PARAMS, name, columns)
        self._unsent.setdefault(rows.PARAMS, {})[name] = columns
        if expected is None or expected == len(self._trial.params):
            self.send()
        elif self._timer is None:
            self._timer = threading.Timer(_DELAY_SECONDS, self._on_delay)
            self._timer.start()

    def write(self, table: str, key: Any, columns: tuple[Any, ...]) -> None:
        self._database.transact(rows.update_trial, self._trial._trial_id, {table: {key: columns}})
        rows.apply_detail(self._trial, table, key, columns)

    def finish(self, state: TrialState, values: Sequence[float] | None) -> None:
        """Note the result, which stays here until `send` succeeds."""
        self._unsent[rows.VALUES] = rows.value_rows(values)
        self._trial.state, self._trial.datetime_complete = state, datetime.now()
        self._trial.values = None if values is None else list(map(float, values))

    def send(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        if self._unsent:
            trial = self._trial
            ending = (trial.state, trial.datetime_complete) if self.is_finished else ()
            self._database.transact(rows.update_trial, trial._trial_id, self._unsent, *ending)
            self._unsent = {}
