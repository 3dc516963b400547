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

from optuna_ising import (
    Backend,
    FMQASampler,
    GBOCSSampler,
    IsingModel,
    KernelBOCSSampler,
    NBOCSSampler,
    VBOCSSampler,
)


class NoSolver(Backend):
    """The ablation: with nothing but a random state from here, neighbours alone make progress."""

    def solve(self, model: IsingModel, rng: np.random.Generator) -> np.ndarray:
        return rng.choice([-1.0, 1.0], (1, model.n_spins))


OURS = ["KernelBOCSSampler", "NBOCSSampler", "GBOCSSampler", "VBOCSSampler", "FMQASampler"]
SAMPLERS: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    "KernelBOCSSampler": KernelBOCSSampler,
    "NBOCSSampler": NBOCSSampler,
    "GBOCSSampler": GBOCSSampler,
    "VBOCSSampler": VBOCSSampler,
    "FMQASampler": FMQASampler,
    "FMQASampler(randomised)": functools.partial(FMQASampler, randomised=True),
    "neighbours only": functools.partial(KernelBOCSSampler, backend=NoSolver()),
    "GPSampler": optuna.samplers.GPSampler,
    "NSGAIISampler": optuna.samplers.NSGAIISampler,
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


def with_interval(values: Sequence[float], digits: int | None = None) -> str:
    """The mean and its interval, by default to two digits of the interval."""
    mean, half = np.mean(values), interval(values)
    if digits is None:
        size = half if half > 1e-9 else abs(mean) / 100 + 1e-9
        digits = int(np.clip(1 - np.floor(np.log10(size)), 0, 4))
    return f"{mean:.{digits}f}" + (f" ± {half:.{digits}f}" if half > 1e-9 else "")


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """For measurements of memory, which nothing earlier may have touched."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def peak_megabytes() -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
