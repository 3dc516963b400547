"""All that the storage assumes of Optuna's private parts."""

from __future__ import annotations

import functools
import importlib
import inspect
from typing import Any

_COLUMNS = {
    "studies": "study_id study_name",
    "study_system_attributes": "study_system_attribute_id study_id key value_json",
    "trials": "trial_id number study_id state datetime_start datetime_complete",
    "trial_params": "param_id trial_id param_name param_value distribution_json",
    "trial_values": "trial_value_id trial_id objective value value_type",
    "trial_intermediate_values": "trial_intermediate_value_id trial_id step "
    "intermediate_value intermediate_value_type",
    "trial_user_attributes": "trial_user_attribute_id trial_id key value_json",
    "trial_system_attributes": "trial_system_attribute_id trial_id key value_json",
}


def _models() -> Any:
    return importlib.import_module("optuna.storages._rdb.models")


@functools.cache
def table(name: str) -> Any:
    return _models().BaseModel.metadata.tables[name]


def recognised() -> bool:
    try:
        return (
            _models().SCHEMA_VERSION == 12
            and hasattr(_models().TrialModel, "_datetime_start_utc")  # times are stored in UTC
            and hasattr(importlib.import_module("optuna.study._optimize"), "_run_trial")
            and all(set(table(k).c.keys()) == set(v.split()) for k, v in _COLUMNS.items())
        )
    except (ImportError, AttributeError, KeyError):
        return False


def asked_by_optimize() -> bool:
    """Whether `Study.optimize` is starting the trial, and so will also finish it in this process.

    Optuna does not tell a storage, so the caller of `Study.ask` is looked up.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_qualname != "Study.ask":
        frame = frame.f_back
    while frame is not None and frame.f_globals.get("__name__", "").startswith("optuna."):
        if frame.f_code.co_qualname == "_run_trial":
            return True
        frame = frame.f_back
    return False
