"""Trials to and from the rows of Optuna's tables, in as few statements as will do."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from optuna.distributions import BaseDistribution, json_to_distribution
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

from optuna_ising.storage.internals import table

PARAMS, VALUES, REPORTS = "trial_params", "trial_values", "trial_intermediate_values"
USER_ATTRS, SYSTEM_ATTRS = "trial_user_attributes", "trial_system_attributes"
# The key of each table of details, then what is stored under it.
_COLUMNS = {
    PARAMS: ("param_name", "param_value", "distribution_json"),
    VALUES: ("objective", "value", "value_type"),
    REPORTS: ("step", "intermediate_value", "intermediate_value_type"),
    USER_ATTRS: ("key", "value_json"),
    SYSTEM_ATTRS: ("key", "value_json"),
}
_SPECIAL = {"INF_POS": math.inf, "INF_NEG": -math.inf, "NAN": math.nan}
_IDS_A_QUERY = 500  # databases limit the length of a list

Details = Mapping[str, Mapping[Any, tuple[Any, ...]]]  # table → key → the other columns

parse_distribution = functools.lru_cache(maxsize=4096)(json_to_distribution)


def number_columns(value: float) -> tuple[float | None, str]:
    if math.isfinite(value):
        return float(value), "FINITE"
    return None, "NAN" if math.isnan(value) else "INF_POS" if value > 0 else "INF_NEG"


def value_rows(values: Sequence[float] | None) -> dict[Any, tuple[Any, ...]]:
    return dict(enumerate(map(number_columns, values or ())))


def _to_utc(local: datetime | None) -> datetime | None:
    return local and local.astimezone(UTC).replace(tzinfo=None)


def _to_local(utc: datetime | None) -> datetime | None:
    return utc and utc.replace(tzinfo=UTC).astimezone().replace(tzinfo=None)


class _Statements:
    """Built once: building a statement takes longer than running it."""

    def __init__(self) -> None:
        studies, trials = table("studies"), table("trials")
        one: Any = sa.bindparam("id")
        many: Any = sa.bindparam("ids", expanding=True)
        in_study = trials.c.study_id == sa.bindparam("study")
        # An update that changes nothing is the one row lock that all three databases have.
        self.lock_study = (
            studies.update()
            .where(studies.c.study_id == one)
            .values(study_name=studies.c.study_name)
        )
        update = trials.update().where(trials.c.trial_id == one)
        is_waiting = trials.c.state == TrialState.WAITING
        self.update_waiting = update.where(is_waiting)
        self.update_open = update.where(is_waiting | (trials.c.state == TrialState.RUNNING))
        self.lock_open = self.update_open.values(number=trials.c.number)
        by_id = trials.select().order_by(trials.c.trial_id)
        self.newer = by_id.where(in_study, trials.c.trial_id > one)
        self.listed = by_id.where(trials.c.trial_id.in_(many))
        self.last_number = (
            sa.select(trials.c.number).where(in_study).order_by(trials.c.trial_id.desc()).limit(1)
        )
        self.new_trial = trials.insert()
        params = table(PARAMS)
        self.distribution = (
            sa.select(params.c.distribution_json)
            .join(trials, trials.c.trial_id == params.c.trial_id)
            .where(in_study, params.c.param_name == sa.bindparam("name"))
            .limit(1)
        )
        self.read, self.keys, self.insert, self.replace = {}, {}, {}, {}
        for name, columns in _COLUMNS.items():
            rows = table(name)
            key, of_trial = rows.c[columns[0]], rows.c.trial_id == one
            read = sa.select(rows.c.trial_id, *(rows.c[column] for column in columns))
            self.read[name] = read.where(rows.c.trial_id.in_(many)).order_by(*rows.primary_key)
            self.keys[name], self.insert[name] = sa.select(key).where(of_trial), rows.insert()
            self.replace[name] = rows.update().where(of_trial, key == sa.bindparam("which"))


_sql = functools.cache(_Statements)


def insert_trial(
    connection: sa.Connection, study_id: int, trial: FrozenTrial, details: Details
) -> tuple[int, int]:
    """Returns the new trial's id and number. The lock on the study keeps both in order."""
    if not connection.execute(_sql().lock_study, {"id": study_id}).rowcount:
        raise KeyError(f"no study has the id {study_id}")
    last = connection.scalar(_sql().last_number, {"study": study_id})
    row = {
        "study_id": study_id,
        "number": (number := 0 if last is None else last + 1),
        "state": trial.state,
        "datetime_start": _to_utc(trial.datetime_start),
        "datetime_complete": _to_utc(trial.datetime_complete),
    }
    inserted: Any = connection.execute(_sql().new_trial, row)
    (trial_id,) = inserted.inserted_primary_key
    _put_details(connection, trial_id, details)
    return trial_id, number


def update_trial(
    connection: sa.Connection,
    trial_id: int,
    details: Details,
    state: TrialState | None = None,
    now: datetime | None = None,
) -> bool:
    """Change an unfinished trial. False if it was to be started, but is running already."""
    statement = _sql().lock_open if state is None else _sql().update_open
    row: dict[str, Any] = {"id": trial_id} | ({} if state is None else {"state": state})
    if state is TrialState.RUNNING:
        statement, row["datetime_start"] = _sql().update_waiting, _to_utc(now)
    elif state is not None and state.is_finished():
        row["datetime_complete"] = _to_utc(now)
    if connection.execute(statement, row).rowcount:
        _put_details(connection, trial_id, details)
        return True
    study_of_open(connection, trial_id)  # raises if it is missing or finished
    return False


def _put_details(connection: sa.Connection, trial_id: int, details: Details) -> None:
    for name, entries in details.items():
        if not entries:
            continue
        stored = set(connection.scalars(_sql().keys[name], {"id": trial_id}).all())
        columns, new = _COLUMNS[name], []
        for key, rest in entries.items():
            row = dict(zip(columns, (key, *rest), strict=True))
            if key not in stored:
                new.append(row | {"trial_id": trial_id})
            elif name != PARAMS:  # a parameter keeps its first value, as in Optuna
                connection.execute(_sql().replace[name], row | {"id": trial_id, "which": key})
        if new:
            connection.execute(_sql().insert[name], new)


def _header(connection: sa.Connection, trial_id: int) -> Any:
    if (row := connection.execute(_sql().listed, {"ids": [trial_id]}).first()) is None:
        raise KeyError(f"no trial has the id {trial_id}")
    return row


def study_of_open(connection: sa.Connection, trial_id: int) -> int:
    if (found := _header(connection, trial_id)).state.is_finished():
        raise UpdateFinishedTrialError(f"Trial#{found.number} has already finished")
    return found.study_id


def stored_distribution(
    connection: sa.Connection, study_id: int, name: str
) -> BaseDistribution | None:
    text = connection.scalar(_sql().distribution, {"study": study_id, "name": name})
    return text and parse_distribution(text)


def read_trial(connection: sa.Connection, trial_id: int) -> FrozenTrial:
    return _with_details(connection, [_header(connection, trial_id)])[0]


def read_changes(
    connection: sa.Connection,
    study_id: int,
    after: int,
    again: list[int],
    known: Callable[[int], bool],
) -> tuple[list[FrozenTrial], list[int]]:
    """The trials listed in `again` and the unknown ones past id `after`, and all ids past it."""
    newer = connection.execute(_sql().newer, {"study": study_id, "id": after}).all()
    headers = [row for row in newer if not known(row.trial_id)]
    for start in range(0, len(again), _IDS_A_QUERY):
        headers += connection.execute(_sql().listed, {"ids": again[start : start + _IDS_A_QUERY]})
    trials = []
    for start in range(0, len(headers), _IDS_A_QUERY):
        trials += _with_details(connection, headers[start : start + _IDS_A_QUERY])
    return trials, [row.trial_id for row in newer]


def _with_details(connection: sa.Connection, headers: Sequence[Any]) -> list[FrozenTrial]:
    """Details are read after the state, so those of a finished trial are all there."""
    trials = {row.trial_id: blank_trial(row.state, row.number, row.trial_id) for row in headers}
    for row in headers:
        trials[row.trial_id].datetime_start = _to_local(row.datetime_start)
        trials[row.trial_id].datetime_complete = _to_local(row.datetime_complete)
    for name, statement in _sql().read.items():
        for trial_id, key, *rest in connection.execute(statement, {"ids": list(trials)}).all():
            apply_detail(trials[trial_id], name, key, rest)
    return list(trials.values())


def blank_trial(state: TrialState, number: int = -1, trial_id: int = -1) -> FrozenTrial:
    return FrozenTrial(number, state, None, None, None, {}, {}, {}, {}, {}, trial_id)


def apply_detail(trial: FrozenTrial, name: str, key: Any, columns: Sequence[Any]) -> None:
    """Put one row of table `name` into the trial."""
    if name == PARAMS:
        distribution = trial.distributions[key] = parse_distribution(columns[1])
        trial.params[key] = distribution.to_external_repr(columns[0])
    elif name in (USER_ATTRS, SYSTEM_ATTRS):
        attrs = trial.user_attrs if name == USER_ATTRS else trial.system_attrs
        attrs[key] = json.loads(columns[0])
    else:
        value = _SPECIAL.get(getattr(columns[1], "name", columns[1]), columns[0])
        if name == REPORTS:
            trial.intermediate_values[key] = value
        else:
            values = trial.values or []
            values += [0.0] * (key + 1 - len(values))
            values[key] = value
            trial.values = values
