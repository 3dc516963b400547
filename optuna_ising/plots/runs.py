"""A study as arrays, for figures that compare hundreds of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from optuna import Study
from optuna.trial import TrialState

from optuna_ising._util import Array


class Run(NamedTuple):
    values: Array  # (t,)
    points: Array  # (t, n), with the parameters in the order of their names


def as_run(study: Study | Run) -> Run:
    if isinstance(study, Run):
        return study
    trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    if not trials:
        raise ValueError(f"study {study.study_name!r} has no complete trial")
    names = sorted(trials[0].params)
    points = [[trial.params[name] for name in names] for trial in trials]
    return Run(np.array([trial.value for trial in trials]), np.array(points))


def best_errors(studies: Sequence[Study | Run], length: int) -> Array:
    """Each study's best ‖W − MC‖/‖W‖ so far. One that stopped early keeps its last."""
    curves = [np.minimum.accumulate(as_run(study).values[:length]) for study in studies]
    return np.sqrt([np.pad(curve, (0, length - len(curve)), "edge") for curve in curves])


def mean_and_interval(samples: Array) -> tuple[Array, Array]:
    """The mean over rows, and half the width of its 95% interval (0 for a single row)."""
    from scipy import stats

    count, mean = len(samples), samples.mean(axis=0)
    if count < 2:
        return mean, np.zeros_like(mean)
    return mean, stats.t.ppf(0.975, count - 1) * samples.std(axis=0, ddof=1) / count**0.5
