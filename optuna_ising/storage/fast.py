"""A storage that reads each finished trial once, and writes a trial's parameters together."""

from __future__ import annotations

import contextlib
import copy
import functools
import json
import os
import weakref
from collections.abc import Container, Sequence
from datetime import datetime
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    check_distribution_compatibility,
    distribution_to_json,
)
from optuna.exceptions import StorageInternalError, UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

from optuna_ising.storage import create_storage, rows
from optuna_ising.storage.database import Database
from optuna_ising.storage.held import HeldTrial
from optuna_ising.storage.internals import asked_by_optimize
from optuna_ising.storage.studies import StudyStorage


class _StudyCache:
    def __init__(self) -> None:
        self.trials: dict[int, FrozenTrial] = {}  # by id, in order
        self.open: set[int] = set()
        self.last_id = -1  # every trial up to this one has been read
        self.distributions: dict[str, BaseDistribution] = {}
        self.usual_n_params: int | None = None


class FastStorage(StudyStorage):
    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self._studies: dict[int, _StudyCache] = {}
        self._finished: dict[int, FrozenTrial] = {}
        self._held: dict[int, HeldTrial] = {}
        self._exact_times: dict[int, tuple[datetime | None, datetime | None]] = {}
        _instances.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        self._release_all()  # the copy may be about to write to our trials
        return create_storage, (self._database.url,)

    def _study(self, study_id: int) -> _StudyCache:
        if study_id not in self._studies:
            self.get_study_name_from_id(study_id)  # raises if there is none
            self._studies[study_id] = _StudyCache()
        return self._studies[study_id]

    def delete_study(self, study_id: int) -> None:
        with self._lock:
            self._release_all()
            super().delete_study(study_id)
            # SQLite gives the ids out again.
            self._studies.clear()
            self._finished.clear()

    def create_new_trial(self, study_id: int, template_trial: FrozenTrial | None = None) -> int:
        with self._lock:
            if (trial := template_trial) is None:
                trial = rows.blank_trial(TrialState.RUNNING)
                trial.datetime_start = datetime.now()
            details = self._details(study_id, trial)
            trial_id, number = self._database.transact(rows.insert_trial, study_id, trial, details)
            if template_trial is None and asked_by_optimize():
                trial._trial_id, trial.number = trial_id, number
                self._hold(study_id, trial)
            else:
                self._exact_times[trial_id] = trial.datetime_start, trial.datetime_complete
            return trial_id

    def _with_exact_times(self, trial: FrozenTrial) -> FrozenTrial:
        """On MySQL the schema keeps whole seconds, but a trial made here reads back as given."""
        given = self._exact_times.get(trial._trial_id, ())
        for name, exact in zip(("datetime_start", "datetime_complete"), given, strict=False):
            stored = getattr(trial, name)
            if exact and stored and not exact.tzinfo and abs(exact - stored).total_seconds() < 1:
                setattr(trial, name, exact)
        return trial

    def _details(self, study_id: int, trial: FrozenTrial) -> rows.Details:
        params, reports = {}, trial.intermediate_values
        for name, value in trial.params.items():
            distribution = trial.distributions[name]
            self._check_compatible(study_id, name, distribution)
            params[name] = distribution.to_internal_repr(value), distribution_to_json(distribution)
        return {
            rows.PARAMS: params,
            rows.VALUES: rows.value_rows(trial.values),
            rows.REPORTS: {step: rows.number_columns(value) for step, value in reports.items()},
            rows.USER_ATTRS: {k: (json.dumps(v),) for k, v in trial.user_attrs.items()},
            rows.SYSTEM_ATTRS: {k: (json.dumps(v),) for k, v in trial.system_attrs.items()},
        }

    def _check_compatible(self, study_id: int, name: str, distribution: BaseDistribution) -> None:
        known = self._study(study_id).distributions
        if name not in known:
            stored = self._database.transact(rows.stored_distribution, study_id, name)
            known[name] = stored or distribution
        check_distribution_compatibility(known[name], distribution)

    def _hold(self, study_id: int, trial: FrozenTrial) -> None:
        on_delay = functools.partial(self._send_late, trial._trial_id)
        self._held[trial._trial_id] = HeldTrial(self._database, study_id, trial, on_delay)

    def _send_late(self, trial_id: int) -> None:
        # A failure loses nothing: the trial's own thread sends the same again, and reports it.
        with self._lock, contextlib.suppress(StorageInternalError, UpdateFinishedTrialError):
            if held := self._held.get(trial_id):
                held.send()

    def _release(self, trial_id: int) -> None:
        """Send what is held of the trial, which from then on is like any other worker's."""
        held = self._held[trial_id]
        trial = held.snapshot()
        try:
            held.send()
        except UpdateFinishedTrialError:
            del self._held[trial_id]
            stored = self.get_trial(trial_id)
            # Equal if it was our own commit, whose answer was lost with the connection.
            if held.is_finished and (stored.state, stored.values) != (trial.state, trial.values):
                raise
        else:
            del self._held[trial_id]
            self._remember(self._study(held.study_id), trial)

    def _release_all(self) -> None:
        with self._lock:
            for trial_id in list(self._held):
                self._release(trial_id)

    def _remember(self, study: _StudyCache, trial: FrozenTrial) -> None:
        if trial._trial_id <= study.last_id:
            study.trials[trial._trial_id] = trial
        if trial.state.is_finished():
            self._finished[trial._trial_id] = trial
            self._exact_times.pop(trial._trial_id, None)
            study.open.discard(trial._trial_id)
        if trial.state is TrialState.COMPLETE:
            study.usual_n_params = len(trial.params)

    def set_trial_param(
        self,
        trial_id: int,
        param_name: str,
        param_value_internal: float,
        distribution: BaseDistribution,
    ) -> None:
        columns = float(param_value_internal), distribution_to_json(distribution)
        with self._lock:
            held = self._held.get(trial_id)
            study_id = (
                held.study_id if held else self._database.transact(rows.study_of_open, trial_id)
            )
            self._check_compatible(study_id, param_name, distribution)
            if held and not held.is_finished:
                held.add_param(param_name, columns, self._study(study_id).usual_n_params)
            else:
                self._write(trial_id, rows.PARAMS, param_name, columns)

    def _write(self, trial_id: int, table: str, key: Any, columns: tuple[Any, ...]) -> None:
        with self._lock:
            if held := self._held.get(trial_id):
                held.write(table, key, columns)
            else:
                self._database.transact(rows.update_trial, trial_id, {table: {key: columns}})

    def set_trial_intermediate_value(
        self, trial_id: int, step: int, intermediate_value: float
    ) -> None:
        self._write(trial_id, rows.REPORTS, step, rows.number_columns(intermediate_value))

    def set_trial_user_attr(self, trial_id: int, key: str, value: Any) -> None:
        self._write(trial_id, rows.USER_ATTRS, key, (json.dumps(value),))

    def set_trial_system_attr(self, trial_id: int, key: str, value: Any) -> None:
        self._write(trial_id, rows.SYSTEM_ATTRS, key, (json.dumps(value),))

    def set_trial_state_values(
        self, trial_id: int, state: TrialState, values: Sequence[float] | None = None
    ) -> bool:
        with self._lock:
            if held := self._held.get(trial_id):
                ends = state.is_finished() and not held.is_finished
                if ends:
                    held.finish(state, values)
                self._release(trial_id)
                if ends:
                    return True
            details = {rows.VALUES: rows.value_rows(values)}
            transact = self._database.transact
            changed = transact(rows.update_trial, trial_id, details, state, datetime.now())
            if changed and state is TrialState.RUNNING and asked_by_optimize():
                self._hold(transact(rows.study_of_open, trial_id), self.get_trial(trial_id))
            return changed

    def get_trial(self, trial_id: int) -> FrozenTrial:
        with self._lock:
            if held := self._held.get(trial_id):
                return held.snapshot()
            if trial_id in self._finished:
                return self._finished[trial_id]
            return self._with_exact_times(self._database.transact(rows.read_trial, trial_id))

    def get_all_trials(
        self, study_id: int, deepcopy: bool = True, states: Container[TrialState] | None = None
    ) -> list[FrozenTrial]:
        with self._lock:
            for trial_id in [key for key, held in self._held.items() if held.is_finished]:
                self._release(trial_id)  # a result that an outage kept from being stored
            study = self._study(study_id)
            self._refresh(study_id, study)
            trials = list(study.trials.values())
        if states is not None:
            trials = [trial for trial in trials if trial.state in states]
        return copy.deepcopy(trials) if deepcopy else trials

    def _refresh(self, study_id: int, study: _StudyCache) -> None:
        ours = {key: held for key, held in self._held.items() if held.study_id == study_id}
        read, after = rows.read_changes, study.last_id
        again = sorted(study.open - ours.keys())
        found, ids = self._database.transact(
            read, study_id, after, again, lambda key: key in ours or key in self._finished
        )
        latest = {trial._trial_id: self._with_exact_times(trial) for trial in found}
        latest |= {key: held.snapshot() for key, held in ours.items()}
        for key in [*sorted(study.open), *ids]:
            if trial := latest.get(key) or self._finished.get(key):
                study.last_id = max(study.last_id, key)
                study.open.add(key)
                self._remember(study, trial)


_instances: weakref.WeakSet[FastStorage] = weakref.WeakSet()
_forking: list[FastStorage] = []


def _before_fork() -> None:
    """A child must inherit no connection, no held trial and no lock that another thread has."""
    for storage in sorted(_instances, key=id):
        storage._lock.acquire()
        _forking.append(storage)
        storage._release_all()
        storage._database.disconnect()


def _after_fork() -> None:
    while _forking:
        _forking.pop()._lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
