"""The paper's tables and figures from an experiment's runs: CSV files and one HTML page."""

from __future__ import annotations

import csv
import html
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from optuna_ising import plots
from optuna_ising.files.atomic import replacing
from optuna_ising.paper.experiment import GRIDS, WHOLE_RUNS, Experiment, Job, Result
from optuna_ising.paper.variants import VARIANTS
from optuna_ising.plots.runs import Run, best_errors, mean_and_interval

Table = list[Sequence[object]]

_ALGORITHMS = VARIANTS[:6]
_COMPARISONS = {
    "By algorithm": _ALGORITHMS,
    "By Ising solver": ("nBOCS", "nBOCSqa", "nBOCSsq"),
    "With and without data augmentation": ("RS", "nBOCS", "nBOCSa"),
}
_STYLE = """body{font:16px/1.5 sans-serif;max-width:1100px;margin:2em auto;padding:0 1em}
table{border-collapse:collapse}
td,th{padding:.2em .8em;text-align:right;border-bottom:1px solid #ddd}
.pairs{display:grid;grid-template-columns:50% 50%}"""


class Report:
    def __init__(self, experiment: Experiment, source: str) -> None:
        self._experiment, self._source = experiment, source
        self._results: Mapping[Job, Result] = experiment.results()
        self._variants = [name for name in VARIANTS if self._select(name)]

    def _select(self, method: str, instance: int | None = None) -> list[Result]:
        return [
            result
            for job, result in self._results.items()
            if job.method == method and instance in (None, job.instance)
        ]

    def _runs(self, methods: Iterable[str], instance: int = 0) -> dict[str, list[Run]]:
        groups = {name: self._select(name, instance) for name in methods}
        return {k: [Run(r.values, r.points) for r in group] for k, group in groups.items() if group}

    def hits_table(self) -> Table:
        def hits(instance: int | None) -> list[str]:
            groups = [self._select(name, instance) for name in self._variants]
            return [f"{sum(r.optimal for r in group)} of {len(group)}" for group in groups]

        rows = [[i + 1, *hits(i)] for i in range(len(self._experiment.objectives))]
        return [["Instance", *self._variants], *rows, ["Total", *hits(None)]]

    def _times_table(self) -> Table:
        groups = [self._select(name, 0)[:WHOLE_RUNS] for name in self._variants]
        cpu = [f"{np.mean([r.seconds for r in group]):.2f}" if group else "" for group in groups]
        qpu = [sum(r.qpu_seconds for r in group) / max(len(group), 1) for group in groups]
        rows = [["CPU", *cpu], ["QPU", *(f"{seconds:.2f}" if seconds else "" for seconds in qpu)]]
        return [["Seconds", *self._variants], *rows[: 1 + any(qpu)]]

    def _runs_table(self) -> Table:
        rows: Table = [["method", "instance", "run", "trials", "error", "optimal", "cpu_seconds"]]
        for (method, instance, run), r in self._results.items():
            error = r.values.min() ** 0.5
            rows.append([method, instance + 1, run, len(r.values), error, r.optimal, r.seconds])
        return rows

    def _curves_table(self) -> Table:
        rows: Table = [["variant", "instance", "trial", "mean_residual_error", "half_interval"]]
        for instance, optimum in enumerate(self._experiment.optima):
            for name, runs in self._runs(self._variants, instance).items():
                residuals = np.maximum(best_errors(runs, self._experiment.n_trials) - optimum, 0)
                for trial, pair in enumerate(np.transpose(mean_and_interval(residuals)), start=1):
                    rows.append([name, instance + 1, trial, *(f"{v:.6g}" for v in pair)])
        return rows

    def _sections(self) -> Iterable[str]:
        experiment = self._experiment
        first = experiment.objectives[0]
        yield "<h1>Lossy compression of matrices by black-box optimisation</h1>"
        yield (
            f"<p>The experiments of Kadowaki and Ambai (2022) on {html.escape(self._source)}: "
            f"{len(experiment.objectives)} instance(s), rank {first.rank}, {experiment.n_trials} "
            "trials a run. The residual error is ‖W − MC‖/‖W‖ less the optimum's, drawn no lower "
            "than 10⁻⁴, and bands are 95% intervals of the mean.</p>"
        )
        if "nBOCSqa" not in self._variants:
            yield "<p>nBOCSqa is left out: it needs a D-Wave QPU.</p>"
        yield "<h2>Table 1: runs that reach the optimum</h2>" + _table(self.hits_table())
        yield "<h2>Table 2: mean time of a whole run</h2>" + _table(self._times_table())
        for heading, names in _COMPARISONS.items():
            if runs := self._runs(names):
                figure = plots.plot_residual_errors(runs, first)
                yield f"<h2>{heading}, instance 1</h2>" + _figure(figure)
        yield "<h2>The 48 optima of instance 1, and their Ward clustering</h2>"
        yield _figure(plots.plot_optima(first))
        whole = {name: runs[:WHOLE_RUNS] for name, runs in self._runs(self._variants).items()}
        yield "<h2>Populations of the four domains, instance 1</h2>"
        yield _figure(plots.plot_populations(whole, first))
        yield "<h2>The σ² grid of nBOCS and the β grid of gBOCS, instance 1</h2><div class=pairs>"
        for (name, values), symbol in zip(GRIDS.items(), ("σ²", "β"), strict=True):
            runs = self._runs(f"{name}={value:g}" for value in values)
            grid = {float(method.partition("=")[2]): group for method, group in runs.items()}
            yield _figure(plots.plot_grid(grid, symbol))
        yield "</div><h2>By algorithm, the other instances</h2><div class=pairs>"
        for index, objective in list(enumerate(experiment.objectives))[1:]:
            if runs := self._runs(_ALGORITHMS, index):
                yield _figure(plots.plot_residual_errors(runs, objective, f"Instance {index + 1}"))
        yield "</div>"

    def write(self) -> Path:
        folder = self._experiment.folder
        for name, table in {
            "table1": self.hits_table(),
            "table2": self._times_table(),
            "runs": self._runs_table(),
            "curves": self._curves_table(),
        }.items():
            text = io.StringIO()
            csv.writer(text).writerows(table)
            with replacing(folder / f"{name}.csv") as file:
                file.write(text.getvalue().encode())
        head = (
            f"<!doctype html><meta charset=utf-8><title>Reproduction</title><style>{_STYLE}</style>"
        )
        page = "\n".join([head, f"<script>{get_plotlyjs()}</script>", *self._sections()])
        with replacing(folder / "report.html") as file:
            file.write(page.encode(errors="replace"))
        return folder / "report.html"


def _table(table: Table) -> str:
    rows = (
        "".join(f"<{tag}>{html.escape(str(cell))}" for cell in row)
        for row, tag in zip(table, ["th"] + ["td"] * (len(table) - 1), strict=True)
    )
    return "<table><tr>" + "<tr>".join(rows) + "</table>"


def _figure(figure: go.Figure) -> str:
    height = figure.layout.height or 420
    figure.update_layout(margin={"t": 40 if figure.layout.title.text else 20})
    return figure.to_html(full_html=False, include_plotlyjs=False, default_height=f"{height}px")
