"""A study on a Dask cluster: one task a trial, with the database as the only shared state."""

from __future__ import annotations

import contextlib
import math
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from optuna import Study, Trial
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

from optuna_ising._util import whole_number
from optuna_ising.samplers import internals

if TYPE_CHECKING:
    from distributed import Client, Future

# The trial system attribute by which a task that is run again finds its first attempt.
_TASK = "optuna_ising:task"


def optimize_on_dask(
    study: Study,
    objective: Callable[[Trial], float | Sequence[float]],
    client: Client,
    n_trials: int,
    *,
    timeout: float | None = None,
    catch: Iterable[type[Exception]] | type[Exception] = (),
    callbacks: Iterable[Callable[[Study, FrozenTrial], None]] = (),
) -> None:
    """Like `study.optimize`, with a trial in each worker thread of a `distributed.Client`.

    Every worker must reach the study's database. The trial of a lost worker is evaluated again,
    and fails if Dask gives it up for killing several. `callbacks` run in the calling process.
    """
    import cloudpickle
    from distributed import KilledWorker, as_completed

    n_trials, callbacks = whole_number("n_trials", n_trials, 0), list(callbacks)
    if internals.is_in_memory(study):
        raise ValueError("workers cannot share a study in memory; give it a create_storage(url)")
    catch = tuple(catch) if isinstance(catch, Iterable) else (catch,)
    job = uuid.uuid4().hex
    payload = cloudpickle.dumps((study, objective, catch))
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    keys = (f"trial-{job}-{index}" for index in range(n_trials))
    running = as_completed(loop=client.loop)
    errors: list[Exception] = []

    def fill() -> None:
        wanted = not errors and not internals.is_stopped(study) and time.monotonic() < deadline
        free = max(sum(client.nthreads().values()), 1) - running.count() if wanted else 0
        for _, key in zip(range(free), keys, strict=False):
            running.add(client.submit(_run_trial, job, key, key=key))

    def collect(future: Future) -> None:
        try:
            stop = future.result()
        except KilledWorker:
            stop = False
            _set_lost_trials(study, str(future.key), TrialState.FAIL)
        if stop:
            study.stop()
        for trial in _trials_of(study, str(future.key)) if callbacks else ():
            for callback in callbacks:
                callback(study, trial)

    client.register_plugin(_plugin(payload), name=job)
    try:
        with internals.stoppable(study):
            fill()
            for future in running:
                try:
                    collect(future)
                except Exception as error:  # raised once the trials in hand are safely stored
                    errors.append(error)
                fill()
    finally:
        if client.status == "running":
            client.unregister_worker_plugin(job)
    if errors:
        raise errors[0]


def _plugin(payload: bytes) -> Any:
    """Dask hands a plug-in to every worker once, those that join later included."""
    from distributed import WorkerPlugin

    class Job(WorkerPlugin):
        def __init__(self, payload: bytes) -> None:
            self.payload = payload
            self.by_thread: dict[int, Any] = {}

    return Job(payload)


def _run_trial(job: str, key: str) -> bool:
    """Returns whether the objective asked the study to stop."""
    from distributed import get_worker

    plugin: Any = get_worker().plugins[job]
    # Kept between tasks, so that the sampler need not read and fit the whole study again.
    if (thread := threading.get_ident()) not in plugin.by_thread:
        plugin.by_thread[thread] = pickle.loads(plugin.payload)
        plugin.by_thread[thread][0].sampler.reseed_rng()
    study, objective, catch = plugin.by_thread[thread]
    _set_lost_trials(study, key, TrialState.WAITING)
    if any(trial.state.is_finished() for trial in _trials_of(study, key)):
        return False

    def tagged(trial: Trial) -> Any:
        internals.set_system_attr(study, trial, _TASK, key)
        return objective(trial)

    study.optimize(tagged, 1, catch=catch)
    return internals.is_stopped(study)


def _trials_of(study: Study, key: str) -> list[FrozenTrial]:
    return [trial for trial in internals.all_trials(study) if trial.system_attrs.get(_TASK) == key]


def _set_lost_trials(study: Study, key: str, state: TrialState) -> None:
    for trial in _trials_of(study, key):
        if trial.state is TrialState.RUNNING:
            with contextlib.suppress(UpdateFinishedTrialError):
                internals.set_state(study, trial, state)
