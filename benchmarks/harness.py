"""Running benchmark jobs on all cores, and keeping their results so that a run can resume."""

from __future__ import annotations

import argparse
import functools
import json
import multiprocessing
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from scipy import stats
from threadpoolctl import threadpool_limits

from optuna_ising import FMQASampler, GBOCSSampler, KernelBOCSSampler, NBOCSSampler, VBOCSSampler

SAMPLERS: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    "KernelBOCSSampler": KernelBOCSSampler,
    "NBOCSSampler": NBOCSSampler,
    "GBOCSSampler": GBOCSSampler,
    "VBOCSSampler": VBOCSSampler,
    "FMQASampler": FMQASampler,
    "FMQASampler(randomised)": functools.partial(FMQASampler, randomised=True),
    "TPESampler": optuna.samplers.TPESampler,
    "RandomSampler": optuna.samplers.RandomSampler,
}

optuna.logging.set_verbosity(optuna.logging.ERROR)


def argument_parser(description: str | None, data: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    if data:
        parser.add_argument("data", type=Path, help="the data folder; see docs/benchmarks.md")
    parser.add_argument("--results", type=Path, default=Path("benchmarks/results"))
    return parser


def _call(job: tuple[Callable[..., Any], tuple]) -> tuple[tuple, Any]:
    function, arguments = job
    with threadpool_limits(1):
        return arguments, function(*arguments)


def run_jobs(function: Callable[..., Any], jobs: Iterable[tuple], log: Path) -> dict[tuple, Any]:
    """`function(*job)` for each job that `log` does not hold yet. Delete the log to start anew."""
    jobs, results = list(jobs), {}
    log.parent.mkdir(parents=True, exist_ok=True)
    if log.exists():
        whole_lines = log.read_text().rpartition("\n")[0]
        log.write_text(whole_lines + "\n" * bool(whole_lines))
        results = {tuple(job): value for job, value in map(json.loads, whole_lines.splitlines())}
    todo = [(function, job) for job in jobs if job not in results]
    with multiprocessing.Pool() as pool, log.open("a") as file:
        for job, value in pool.imap_unordered(_call, todo):
            results[job] = value
            print(json.dumps([job, value]), file=file, flush=True)
    return {job: results[job] for job in jobs}


def time_study(sampler: optuna.samplers.BaseSampler, objective: Callable, n_trials: int) -> float:
    study = optuna.create_study(sampler=sampler)
    start = time.perf_counter()
    study.optimize(objective, n_trials)
    return time.perf_counter() - start


def interval(values: Sequence[float]) -> float:
    """Half the width of the 95% interval of the mean."""
    if len(values) < 2:
        return float("nan")
    return float(stats.t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / len(values) ** 0.5)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
