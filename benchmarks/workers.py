"""Throughput on Dask, repeats among processes, and what parallel proposals cost in quality."""

from __future__ import annotations

import multiprocessing
import tempfile
import time

import numpy as np
import optuna
from distributed import Client

from benchmarks.harness import OURS, SAMPLERS, argument_parser, print_table, run_jobs, with_interval
from benchmarks.problems import nk, spin_glass
from benchmarks.scale import ring
from optuna_ising import KernelBOCSSampler, create_storage, optimize_on_dask, suggest_bits
from tests.helpers import count_repeats
from tests.servers import Server

WORKERS = 8


def open_study(url: str) -> optuna.Study:
    sampler, storage = KernelBOCSSampler(seed=0), create_storage(url)
    return optuna.create_study(
        storage=storage, sampler=sampler, study_name="s", load_if_exists=True
    )


def slow(trial: optuna.Trial) -> float:
    value = ring(24)(trial)
    time.sleep(1)
    return value


def trials_a_second(url: str, workers: int) -> float:
    options = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with Client(n_workers=workers, threads_per_worker=1, **options) as client:
        study = open_study(url)
        optimize_on_dask(study, slow, client, 3 * workers)  # the workers import and load code
        start = time.perf_counter()
        optimize_on_dask(study, slow, client, 15 * workers)
        return 15 * workers / (time.perf_counter() - start)


def work(url: str, barrier) -> None:
    barrier.wait()
    open_study(url).optimize(ring(24), 50)


def repeats(url: str) -> str:
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(WORKERS)
    processes = [context.Process(target=work, args=(url, barrier)) for _ in range(WORKERS)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    study, errors = open_study(url), sum(process.exitcode != 0 for process in processes)
    return f"{count_repeats(study)} repeats in {len(study.trials)} trials, {errors} errors"


def best_value(family: str, method: str, workers: int, seed: int) -> list[float]:
    """After 100 and 250 evaluations, with `workers` trials always running."""
    rng = np.random.default_rng([seed, 4])
    problem = spin_glass(None, rng) if family == "spin glass 32" else nk(3, None, rng)
    study, running, values = optuna.create_study(sampler=SAMPLERS[method](seed=seed)), [], []
    while len(values) < 250:
        trial = study.ask()
        running.append((trial, float(problem.cost(suggest_bits(trial, "x", problem.n)))))
        if len(running) == workers:
            values.append(study.tell(*running.pop(0)).value)
    return [min(values[:100]), min(values)]


def main() -> None:
    args = argument_parser(__doc__, data=False).parse_args()
    with tempfile.TemporaryDirectory() as folder, Server("postgresql") as server:
        one, many = (trials_a_second(f"sqlite:///{folder}/{k}.db", k) for k in (1, WORKERS))
        print(f"Dask: {one:.2f} and {many:.2f} trials a second, {many / one:.1f} times")
        print("SQLite:", repeats(f"sqlite:///{folder}/shared.db"))
        print("PostgreSQL:", repeats(server.new_database()), "\n")
    cases = [(f, OURS[0], k) for f in ["spin glass 32", "NK 32, K=3"] for k in (1, WORKERS)]
    jobs = [(*case, seed) for case in cases for seed in range(16)]
    found = run_jobs(best_value, jobs, args.results / "workers.jsonl")
    rows = []
    for case in cases:
        values = np.array([value for job, value in found.items() if job[:3] == case])
        rows.append([case[0], case[2], *map(with_interval, values.T)])
    print_table(["Family", "Workers", "Best of 100", "Best of 250"], rows)


if __name__ == "__main__":
    main()
