"""The scale of y for the paper's nBOCS, chosen on the first instance alone."""

from __future__ import annotations

import optuna

from benchmarks.harness import argument_parser, print_table, run_jobs
from benchmarks.paper_task import BUDGET, RANK, instances
from optuna_ising.decomposition import IntegerDecomposition, exact
from optuna_ising.paper.variants import PaperSampler, normal_prior

SCALES = (1, 10, 30, 100, 300)


def reaches_optimum(data: str, scale: int, seed: int) -> bool:
    sampler = PaperSampler(normal_prior(), seed, "native", y_scale=scale)
    W, study = instances(data)[0], optuna.create_study(sampler=sampler)
    study.optimize(IntegerDecomposition(W, RANK), BUDGET)
    return study.best_value <= exact(W, RANK).relative_error(W) ** 2 + 1e-10


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    args = parser.parse_args()
    jobs = [(str(args.data), scale, seed) for scale in SCALES for seed in range(args.seeds)]
    hits = run_jobs(reaches_optimum, jobs, args.results / "paper_scale.jsonl")
    counts = [sum(hit for job, hit in hits.items() if job[1] == scale) for scale in SCALES]
    print_table(["Scale", *map(str, SCALES)], [[f"Optimum, of {args.seeds} runs", *counts]])


if __name__ == "__main__":
    main()
