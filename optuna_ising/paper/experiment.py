"""The paper's runs, kept one a file so that an interrupted reproduction resumes."""

from __future__ import annotations

import functools
import hashlib
import json
import multiprocessing
import signal
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna
from threadpoolctl import threadpool_limits

from optuna_ising._util import Array
from optuna_ising.decomposition import IntegerDecomposition, exact
from optuna_ising.files.archive import NpzArrays
from optuna_ising.files.atomic import replacing
from optuna_ising.paper.variants import (
    PaperSampler,
    create_sampler,
    normal_gamma_prior,
    normal_prior,
)

RANK = 3
GRIDS = {"sigma2": (1e-4, 1e-3, 0.01, 0.1, 1, 10), "beta": (1e-4, 1e-3, 0.01, 0.1, 1, 10, 100)}
# These runs of the first instance go on past the optimum, for the timings and the populations.
WHOLE_RUNS = 5
_GRID_RUNS = 5


class Job(NamedTuple):
    method: str  # a variant, or a grid point such as "beta=0.1"
    instance: int
    run: int

    @property
    def is_whole(self) -> bool:
        return self.instance == 0 and self.run < WHOLE_RUNS and "=" not in self.method


class Result(NamedTuple):
    values: Array
    points: Array
    seconds: float  # of CPU time
    qpu_seconds: float
    optimal: bool


class Experiment:
    def __init__(self, instances: Array, n_trials: int | None, folder: Path) -> None:
        self.objectives = [IntegerDecomposition(W, RANK) for W in instances]
        # Also refuses, before any run, instances whose optimum cannot be found.
        self.optima = [exact(W, RANK).relative_error(W) for W in instances]
        n = instances.shape[1] * RANK
        self.n_trials, self.folder = n_trials or n + 2 * n * n, folder
        digest = hashlib.sha256(np.ascontiguousarray(instances, "<f4").tobytes()).hexdigest()
        settings = json.dumps({"instances": digest, "trials": self.n_trials})
        (folder / "runs").mkdir(parents=True, exist_ok=True)
        stamp = folder / "runs" / "settings.json"
        if not stamp.exists():
            with replacing(stamp) as file:
                file.write(settings.encode())
        elif stamp.read_text() != settings:
            raise ValueError(f"{folder} holds runs of other instances or settings; use another -o")

    def _path(self, job: Job) -> Path:
        return self.folder / "runs" / f"{job.method}_{job.instance}_{job.run}.npz"

    def run(
        self, variants: Sequence[str], runs: int, progress: Callable[[int, int, str], None]
    ) -> None:
        """Do the missing runs on all cores, each first run before any second."""
        grid = [f"{name}={value:g}" for name, values in GRIDS.items() for value in values]
        jobs = []
        for run in range(runs):
            jobs += [Job(name, i, run) for i in range(len(self.objectives)) for name in variants]
            jobs += [Job(point, 0, run) for point in grid if run < _GRID_RUNS]
        missing = [job for job in jobs if not self._path(job).exists()]
        progress(len(jobs) - len(missing), len(jobs), "starting")
        pool = ProcessPoolExecutor(
            mp_context=multiprocessing.get_context("spawn"), initializer=_set_up_worker
        )
        try:
            futures = as_completed([pool.submit(self._run_job, job) for job in missing])
            for done, future in enumerate(futures, start=len(jobs) - len(missing) + 1):
                future.result()
                progress(done, len(jobs), f"{done}/{len(jobs)} runs")
        finally:
            pool.shutdown(cancel_futures=True)

    def _run_job(self, job: Job) -> None:
        objective, seed = self.objectives[job.instance], 1000 * job.instance + job.run
        goal = self.optima[job.instance] ** 2 + 1e-10
        _load_compiled_code(job.method)
        study = optuna.create_study(sampler=_sampler(job.method, objective, seed))

        def evaluate(trial: optuna.Trial) -> float:
            value = objective(trial)
            if value <= goal and not job.is_whole:
                study.stop()
            return value

        start = time.process_time()
        study.optimize(evaluate, self.n_trials)
        seconds, trials = time.process_time() - start, study.get_trials(deepcopy=False)
        result = Result(
            values=np.array([trial.value for trial in trials]),
            points=np.array([list(trial.params.values()) for trial in trials], np.int8),
            seconds=seconds,
            qpu_seconds=sum(t.user_attrs.get("qpu_access_time_us", 0) for t in trials) / 1e6,
            optimal=study.best_value <= goal,
        )
        with replacing(self._path(job)) as file:
            np.savez_compressed(file, **result._asdict())

    def results(self) -> dict[Job, Result]:
        """Every finished run in the folder, from this call or an earlier one."""
        found = {}
        for path in (self.folder / "runs").glob("*_*_*.npz"):
            method, instance, run = path.stem.split("_")
            arrays: dict[str, Any] = {name: array[()] for name, array in NpzArrays(path).items()}
            found[Job(method, int(instance), int(run))] = Result(**arrays)
        return dict(sorted(found.items()))


def _sampler(
    method: str, objective: IntegerDecomposition, seed: int
) -> optuna.samplers.BaseSampler:
    name, _, value = method.partition("=")
    if not value:
        return create_sampler(name, objective, seed=seed)
    prior = normal_prior if name == "sigma2" else normal_gamma_prior
    return PaperSampler(prior(float(value)), seed, "sa")


@functools.cache
def _load_compiled_code(method: str) -> None:
    """Outside the timed part, so that no run is charged for it."""
    if method.startswith("FMQA"):
        objective = IntegerDecomposition(np.diag([1.0, 2.0, 3.0]), 1)
        optuna.create_study(sampler=_sampler(method, objective, 0)).optimize(objective, 8)


def _set_up_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent lets the runs in hand finish
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    threadpool_limits(1)
