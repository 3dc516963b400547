"""A trial's time on each database, and what the dashboard callback adds."""

from __future__ import annotations

import tempfile
import time
import uuid

import numpy as np
import optuna

from benchmarks.harness import print_table
from benchmarks.scale import ring
from optuna_ising import DashboardCallback, KernelBOCSSampler, create_storage
from optuna_ising.decomposition import IntegerDecomposition
from tests.servers import Server


def milliseconds_a_trial(storage, n: int, n_trials: int) -> float:
    study = optuna.create_study(storage=storage, sampler=KernelBOCSSampler(seed=0))
    study.optimize(ring(n), 12)  # loads the compiled code
    start = time.perf_counter()
    study.optimize(ring(n), n_trials)
    return 1e3 * (time.perf_counter() - start) / n_trials


def callback_share(storage) -> float:
    objective = IntegerDecomposition(np.random.default_rng(0).normal(size=(8, 100)), 3)
    callback, spent = DashboardCallback(objective), []

    def timed(study, trial):
        start = time.perf_counter()
        callback(study, trial)
        spent.append(time.perf_counter() - start)

    study = optuna.create_study(storage=storage, sampler=KernelBOCSSampler(seed=0))
    start = time.perf_counter()
    study.optimize(objective, 1176, callbacks=[timed])
    return sum(spent) / (time.perf_counter() - start)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Server("postgresql") as postgresql,
        Server("mariadb") as mariadb,
    ):
        databases = {
            "SQLite": lambda: f"sqlite:///{folder}/{uuid.uuid4()}.db",
            "PostgreSQL": postgresql.new_database,
            "MariaDB": mariadb.new_database,
        }
        rows = []
        for name, new_url in databases.items():
            for n, n_trials in [(24, 60), (200, 12)]:
                stock = milliseconds_a_trial(new_url(), n, n_trials)
                ours = milliseconds_a_trial(create_storage(new_url()), n, n_trials)
                rows.append([name, n, f"{stock:.0f}", f"{ours:.1f}", f"{stock / ours:.1f}"])
        print_table(["Database", "Parameters", "Optuna's, ms", "Ours, ms", "Ratio"], rows)
        share = callback_share(create_storage(databases["SQLite"]()))
        print(f"DashboardCallback: {share:.1%} of a 1176-trial study on SQLite")


if __name__ == "__main__":
    main()
