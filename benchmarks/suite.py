"""Our samplers and their peers on 21 families of binary problems, at 100 and 250 evaluations."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np

from benchmarks.harness import argument_parser, interval, print_table, run_jobs, with_interval
from benchmarks.peers import HILL_CLIMBING, NEVERGRAD, minimise
from benchmarks.problems import HELD_OUT, TUNING, WIDE, make_problem

BUDGET, KERNEL, ABLATION = 250, "KernelBOCSSampler", "neighbours only"
NEVERGRAD_OPTIONS = [
    "DiscreteLenglerOnePlusOne",
    "DiscreteOnePlusOne",
    "PortfolioDiscreteOnePlusOne",
    "DoubleFastGADiscreteOnePlusOne",
    "DiscreteBSOOnePlusOne",
    "NGOpt",
]
BEST_NEVERGRAD = NEVERGRAD + "DiscreteLenglerOnePlusOne"  # see --rank-nevergrad
PEERS = [HILL_CLIMBING, "TPESampler", BEST_NEVERGRAD, "RandomSampler"]
METHODS = [KERNEL, "NBOCSSampler", *PEERS]
GP_BUDGET = 60  # its trials take seconds each
GP_FAMILIES = ["MaxSAT 28", "NK 32, K=3"]


def run(data: str, family: str, method: str, seed: int) -> dict:
    """The best true value after each evaluation, and the optimiser's own CPU time a trial."""
    problem, rng = make_problem(family, Path(data), seed), np.random.default_rng([seed, 2])
    values, in_objective = [], 0.0

    def cost(x: np.ndarray) -> float:
        nonlocal in_objective
        start = time.process_time()
        values.append(problem.cost(x))
        in_objective += time.process_time() - start
        return values[-1] + problem.noise * rng.normal()

    minimise(method, lambda x: float(x.sum()), 6, 12, seed)  # imports, and loads compiled code
    start = time.process_time()
    minimise(method, cost, problem.n, GP_BUDGET if method == "GPSampler" else BUDGET, seed)
    seconds = time.process_time() - start - in_objective
    return {
        "best": np.minimum.accumulate(values).round(6).tolist(),
        "ms": 1e3 * seconds / len(values),
    }


class Results:
    def __init__(self, data: Path, folder: Path, seeds: int) -> None:
        self._data, self._log, self._seeds = str(data), folder / "suite.jsonl", seeds
        self._runs: dict[tuple, dict] = {}

    def gather(self, families: list[str], methods: list[str], seeds: int | None = None) -> None:
        runs = range(seeds or self._seeds)
        jobs = [(self._data, f, m, s) for s in runs for f in families for m in methods]
        self._runs |= run_jobs(run, jobs, self._log)

    def of(self, family: str, method: str, key: str = "best") -> np.ndarray:
        return np.array([v[key] for job, v in self._runs.items() if job[1:3] == (family, method)])

    def verdict(self, family: str, other: str, evaluations: int = BUDGET) -> int:
        """1 if the kernel sampler is ahead beyond the 95% interval of paired runs, −1 if behind."""
        gaps = (self.of(family, other) - self.of(family, KERNEL))[:, evaluations - 1]
        return int(np.sign(gaps.mean())) if abs(gaps.mean()) > interval(gaps) + 1e-9 else 0


def short(method: str) -> str:
    return "Nevergrad" if method.startswith(NEVERGRAD) else method.removesuffix("Sampler")


def print_quality(results: Results, families: list[str]) -> None:
    rows = []
    for family in families:
        for count in (100, BUDGET):
            cells = [with_interval(results.of(family, m)[:, count - 1]) for m in METHODS]
            behind = [short(m) for m in METHODS[1:] if results.verdict(family, m, count) < 0]
            rows.append([family if count == 100 else "", count, *cells, ", ".join(behind)])
    print_table(["Family", "Evaluations", *map(short, METHODS), "KernelBOCS loses to"], rows)


def print_verdicts(results: Results, groups: dict[str, list[str]]) -> None:
    rows = []
    for other in [*METHODS[1:], ABLATION]:
        rows.append([short(other)])
        for families in groups.values():
            for count in (100, BUDGET):
                verdicts = [results.verdict(family, other, count) for family in families]
                rows[-1].append(" / ".join(str(verdicts.count(v)) for v in (1, 0, -1)))
    columns = [f"{name}, {count}" for name in groups for count in (100, BUDGET)]
    print_table(["KernelBOCS wins / ties / loses against", *columns], rows)


def print_wide_ablation(results: Results) -> None:
    methods = [KERNEL, ABLATION, "NBOCSSampler", HILL_CLIMBING]
    results.gather(list(WIDE), methods, seeds=5)
    rows = [[f, *(with_interval(results.of(f, m)[:, -1]) for m in methods)] for f in WIDE]
    print_table(["At 250 evaluations", *map(short, methods)], rows)


def plot(results: Results, families: list[str], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(-(-len(families) // 3), 3, figsize=(11, 17), layout="constrained")
    for axis, family in zip(axes.flat, families, strict=False):
        for method in METHODS:
            curves, x = results.of(family, method), np.arange(1, BUDGET + 1)
            mean, half = curves.mean(axis=0), np.array([interval(column) for column in curves.T])
            axis.plot(x, mean, label=short(method), linewidth=2.2 if method == KERNEL else 1.1)
            axis.fill_between(x, mean - half, mean + half, alpha=0.1)
        ends = [results.of(family, method).mean(axis=0) for method in METHODS]
        low, high = min(end[-1] for end in ends), max(ends[0][30], np.median(ends, axis=0)[90])
        axis.set_ylim(low - 0.1 * (high - low), high + 0.2 * (high - low))
        axis.set_title(family + " (held out)" * (family in HELD_OUT), fontsize=10)
    figure.legend(*axes.flat[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.supxlabel("evaluations")
    figure.supylabel("mean best value, with its 95% interval")
    figure.savefig(path, dpi=80)


def rank_nevergrad(results: Results) -> None:
    methods = [NEVERGRAD + name for name in NEVERGRAD_OPTIONS]
    results.gather(list(TUNING), methods, seeds=3)
    means = np.array([[results.of(f, m)[:, -1].mean() for m in methods] for f in TUNING])
    beaten_by = (means[:, :, None] > means[:, None, :]).sum(axis=2).mean(axis=0)
    print_table(["Optimiser", "Mean rank"], zip(methods, (1 + beaten_by).round(2), strict=True))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--gp-seeds", type=int, default=1, help="GPSampler takes minutes a run")
    parser.add_argument("--rank-nevergrad", action="store_true")
    args = parser.parse_args()
    results, families = Results(args.data, args.results, args.seeds), [*TUNING, *HELD_OUT]
    if args.rank_nevergrad:
        return rank_nevergrad(results)
    results.gather(families, [*METHODS, ABLATION])
    groups = {"Tuning": list(TUNING), "Held out": list(HELD_OUT)}
    for group in groups.values():
        print_quality(results, group)
    print_verdicts(results, groups)
    print_wide_ablation(results)
    times = [f"{np.mean([results.of(f, m, 'ms') for f in families]):.2f}" for m in METHODS]
    print_table(["", *map(short, METHODS)], [["ms a trial", *times]])
    plot(results, families, args.results / "convergence.png")
    if args.gp_seeds:
        results.gather(GP_FAMILIES, ["GPSampler"], args.gp_seeds)
        rows = []
        for family in GP_FAMILIES:
            for method in (KERNEL, "GPSampler"):
                best = results.of(family, method)[: args.gp_seeds, GP_BUDGET - 1].mean()
                milliseconds = results.of(family, method, "ms").mean()
                rows.append([family, method, f"{best:.4g}", f"{milliseconds:.1f}"])
        print_table(["Family", "Sampler", f"Best of {GP_BUDGET}", "ms a trial"], rows)


if __name__ == "__main__":
    main()
