"""How often, and how soon, each sampler reaches the optimum of the paper's task."""

from __future__ import annotations

import functools
import time
from pathlib import Path

import numpy as np
import optuna

from benchmarks.harness import SAMPLERS, argument_parser, interval, print_table, run_jobs
from optuna_ising.decomposition import IntegerDecomposition, exact
from optuna_ising.decomposition.exact import two_best

BUDGET, RANK = 1176, 3


@functools.cache
def instances(data: str) -> np.ndarray:
    return np.load(Path(data, "vgg16_instances.npz"))["W"]


def evaluations_to_optimum(data: str, sampler: str, instance: int, seed: int) -> int | None:
    return count_evaluations(
        instances(data)[instance], SAMPLERS[sampler](seed=1000 * instance + seed)
    )


def count_evaluations(W: np.ndarray, sampler: optuna.samplers.BaseSampler) -> int | None:
    goal = exact(W, RANK).relative_error(W) ** 2 + 1e-10
    study = optuna.create_study(sampler=sampler)

    def stop_at_optimum(study: optuna.Study, trial: optuna.trial.FrozenTrial) -> None:
        if trial.value <= goal:
            study.stop()

    study.optimize(IntegerDecomposition(W, RANK), BUDGET, callbacks=[stop_at_optimum])
    return study.best_trial.number + 1 if study.best_value <= goal else None


def check_exact(data: Path) -> None:
    file = np.load(data / "vgg16_instances.npz")
    exact(np.eye(3), 2)  # compiles, or loads the compiled code
    seconds, gaps = [], []
    for W, *expected in zip(file["W"], file["best_error"], file["second_error"], strict=True):
        start = time.perf_counter()
        found = two_best(W, RANK)
        seconds.append(time.perf_counter() - start)
        gaps += [abs(d.relative_error(W) - e) for d, e in zip(found, expected, strict=True)]
    print(f"exact: within {max(gaps):.1e} of the file, in at most {1e3 * max(seconds):.1f} ms\n")


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--samplers", nargs="+", default=["NBOCSSampler"])
    parser.add_argument("--seeds", type=int, default=25)
    args = parser.parse_args()
    check_exact(args.data)
    rows = []
    for sampler in args.samplers:
        count = len(instances(str(args.data)))
        jobs = [(str(args.data), sampler, i, s) for s in range(args.seeds) for i in range(count)]
        results = run_jobs(evaluations_to_optimum, jobs, args.results / "paper_task.jsonl").values()
        spent = [BUDGET if result is None else result for result in results]
        hits = sum(result is not None for result in results)
        rows.append(
            [sampler, f"{hits} of {len(spent)}", f"{np.mean(spent):.0f} ± {interval(spent):.0f}"]
        )
    print_table(["Sampler", "Reach the optimum", "Mean evaluations"], rows)


if __name__ == "__main__":
    main()
