"""All that the samplers take from Optuna's private API, where nothing public serves."""

from __future__ import annotations

from typing import Any

from optuna import Study
from optuna.samplers import PartialFixedSampler
from optuna.trial import FrozenTrial


def study_identity(study: Study) -> tuple[int, int, str]:
    return id(study._storage), study._study_id, study.study_name


def all_trials(study: Study) -> list[FrozenTrial]:
    """Every trial, even under Hyperband, whose study overrides `get_trials` to show one bracket."""
    return Study.get_trials(study, deepcopy=False)


def set_system_attr(study: Study, trial: FrozenTrial, key: str, value: str) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, key, value)


def set_user_attr(study: Study, trial: FrozenTrial, key: str, value: float) -> None:
    study._storage.set_trial_user_attr(trial._trial_id, key, value)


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
