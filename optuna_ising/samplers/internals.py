"""All that samplers and clusters take from Optuna's private API, where nothing public serves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from optuna import Study, Trial
from optuna.samplers import PartialFixedSampler
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial, TrialState


def study_identity(study: Study) -> tuple[int, int, str]:
    return id(study._storage), study._study_id, study.study_name


def all_trials(study: Study) -> list[FrozenTrial]:
    """Every trial, even under Hyperband, whose study overrides `get_trials` to show one bracket."""
    return Study.get_trials(study, deepcopy=False)


def set_system_attr(study: Study, trial: FrozenTrial | Trial, key: str, value: str) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, key, value)


def set_user_attr(study: Study, trial: FrozenTrial, key: str, value: float) -> None:
    study._storage.set_trial_user_attr(trial._trial_id, key, value)


def set_state(study: Study, trial: FrozenTrial, state: TrialState) -> None:
    study._storage.set_trial_state_values(trial._trial_id, state)


def system_attrs_together(study: Study) -> AbstractContextManager[None]:
    """One commit for the study system attributes set inside, on a storage that offers it."""
    return getattr(study._storage, "system_attrs_together", nullcontext)()


def is_in_memory(study: Study) -> bool:
    storage = study._storage
    return isinstance(storage, InMemoryStorage) or getattr(storage, "in_memory", False)


def is_stopped(study: Study) -> bool:
    return study._stop_flag


@contextmanager
def stoppable(study: Study) -> Iterator[None]:
    """Let callbacks call `study.stop()`, which is refused outside `study.optimize`."""
    study._stop_flag, study._thread_local.in_optimize_loop = False, True
    try:
        yield
    finally:
        study._thread_local.in_optimize_loop = False


def enqueued_values(trial: FrozenTrial) -> dict[str, Any]:
    return trial.system_attrs.get("fixed_params", {})


def fixed_values(study: Study, trial: FrozenTrial) -> dict[str, Any]:
    """The values that Optuna will use whatever we propose."""
    fixed: dict[str, Any] = {}
    sampler = study.sampler
    while isinstance(sampler, PartialFixedSampler):
        fixed = sampler._fixed_params | fixed
        sampler = sampler._base_sampler
    return fixed | enqueued_values(trial) | trial.params
