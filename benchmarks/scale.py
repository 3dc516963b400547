"""Time and memory with 1,000 variables, and over 10,000 trials."""

from __future__ import annotations

import time

import numpy as np
import optuna

from benchmarks.harness import (
    OURS,
    SAMPLERS,
    in_new_process,
    peak_megabytes,
    print_table,
    time_study,
)
from optuna_ising import suggest_spins


def ring(n: int):
    fields, couplings = np.random.default_rng(0).normal(size=(2, n))

    def objective(trial: optuna.Trial) -> float:
        x = suggest_spins(trial, "s", n)
        return float(fields @ x + couplings @ (x * np.roll(x, 1)))

    return objective


def wide(name: str) -> tuple[float, float]:
    time_study(SAMPLERS[name](seed=0), ring(8), 20)  # loads the compiled code
    return time_study(SAMPLERS[name](seed=0), ring(1000), 300), peak_megabytes()


def long(name: str) -> list[str]:
    """For each 2,500 trials: the sampler's own ms a trial, and the process's peak memory."""
    sampler, spent, cells = SAMPLERS[name](seed=0), [0.0], []

    def timed(method):
        def call(*arguments):
            start = time.perf_counter()
            result = method(*arguments)
            spent[0] += time.perf_counter() - start
            return result

        return call

    for method in ["infer_relative_search_space", "sample_relative", "sample_independent"]:
        setattr(sampler, method, timed(getattr(sampler, method)))
    study = optuna.create_study(sampler=sampler)
    for _ in range(4):
        spent[0] = 0.0
        study.optimize(ring(50), 2500)
        cells.append(f"{spent[0] / 2.5:.1f} ms, {peak_megabytes():.0f} MB")
    return cells


def main() -> None:
    names = ["RandomSampler", *OURS[:2]]
    found = {name: in_new_process(wide, name) for name in names}
    rows = [
        [name, f"{seconds:.1f}", f"{seconds / found[names[0]][0]:.2f}", f"{megabytes:.0f}"]
        for name, (seconds, megabytes) in found.items()
    ]
    print_table(["300 trials, n = 1000", "Seconds", "Times RandomSampler's", "Peak MB"], rows)
    header = ["n = 50, up to trial", "2,500", "5,000", "7,500", "10,000"]
    print_table(header, [[name, *in_new_process(long, name)] for name in names])


if __name__ == "__main__":
    main()
