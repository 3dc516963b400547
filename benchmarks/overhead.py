"""The time of a whole in-memory study of the paper's task, beside RandomSampler's."""

from __future__ import annotations

import numpy as np

from benchmarks.harness import OURS, SAMPLERS, argument_parser, print_table, time_study
from benchmarks.paper_task import BUDGET, RANK, instances
from optuna_ising.decomposition import IntegerDecomposition


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--samplers", nargs="+", default=OURS)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    objectives = [IntegerDecomposition(W, RANK) for W in instances(str(args.data))]
    seconds: dict[str, list[float]] = {name: [] for name in ["RandomSampler", *args.samplers]}
    for name in seconds:
        time_study(SAMPLERS[name](seed=0), objectives[0], 100)  # loads the compiled code
    for seed in range(args.repeats):
        for name, times in seconds.items():
            times.append(time_study(SAMPLERS[name](seed=seed), objectives[seed % 10], BUDGET))
    baseline = np.mean(seconds["RandomSampler"])
    rows = [
        [name, f"{np.mean(t):.2f}", f"{np.mean(t) / baseline:.2f}"] for name, t in seconds.items()
    ]
    print_table(["Sampler", "Seconds a study", "Times RandomSampler's"], rows)


if __name__ == "__main__":
    main()
