"""How often, and how soon, each sampler reaches the optimum of the paper's task."""

from __future__ import annotations

import functools
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import OURS, argument_parser, print_table, run_jobs, with_interval
from benchmarks.peers import HILL_CLIMBING, Finished, minimise
from optuna_ising.decomposition import IntegerDecomposition, exact
from optuna_ising.decomposition.exact import two_best
from optuna_ising.paper import shrink

BUDGET, RANK = 1176, 3


@functools.cache
def instances(data: str, fresh: bool = False) -> np.ndarray:
    if fresh:
        return shrink(np.load(Path(data, "vgg16_fc8.npy")), 50, seed=1)
    return np.load(Path(data, "vgg16_instances.npz"))["W"]


def evaluations_to_optimum(data: str, fresh: bool, method: str, run: int) -> int | None:
    matrices = instances(data, fresh)
    W, values = matrices[run % len(matrices)], []
    objective, goal = IntegerDecomposition(W, RANK), exact(W, RANK).relative_error(W) ** 2 + 1e-10

    def cost(x: np.ndarray) -> float:
        values.append(objective._cost(2 * x.reshape(-1, RANK) - 1))
        if values[-1] <= goal:
            raise Finished
        return values[-1]

    minimise(method, cost, len(W) * RANK, BUDGET, seed=run)
    return len(values) if values[-1] <= goal else None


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
    parser.add_argument("--samplers", nargs="+", default=[HILL_CLIMBING, *OURS[:2]])
    parser.add_argument("--runs", type=int, default=250, help="spread evenly over the instances")
    parser.add_argument("--fresh", action="store_true", help="on 50 new shrinks of the weights")
    args = parser.parse_args()
    check_exact(args.data)
    rows = []
    for method in args.samplers:
        jobs = [(str(args.data), args.fresh, method, run) for run in range(args.runs)]
        results = run_jobs(evaluations_to_optimum, jobs, args.results / "paper_task.jsonl").values()
        spent = [BUDGET if result is None else result for result in results]
        hits = sum(result is not None for result in results)
        rows.append([method, f"{hits} of {len(spent)}", with_interval(spent, 0)])
    print_table(["Method", "Reach the optimum", "Mean evaluations"], rows)


if __name__ == "__main__":
    main()
