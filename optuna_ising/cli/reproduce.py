"""`optuna-ising reproduce`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from optuna_ising._util import Array
from optuna_ising.cli import common
from optuna_ising.files.archive import NpzArrays
from optuna_ising.files.matrix import read_matrix
from optuna_ising.files.text import TextOptions
from optuna_ising.paper import VARIANTS, create_sampler, shrink
from optuna_ising.paper.experiment import Experiment

_INSTANCES, _RUNS = 10, 25
_QUICK_INSTANCES, _QUICK_RUNS, _QUICK_TRIALS = 2, 3, 200


def reproduce(
    output: Annotated[Path, typer.Option("-o", "--output", help="The folder for the results.")],
    instances: Annotated[
        Path | None, typer.Option(help="A .npz with the instances as W, of shape (count, N, D).")
    ] = None,
    weights: Annotated[
        Path | None, typer.Option(help="A weight matrix to shrink to ten instances.")
    ] = None,
    runs: Annotated[int | None, typer.Option(min=1, help="For each instance. Default: 25.")] = None,
    variants: Annotated[
        str | None, typer.Option(help="Comma-separated. Default: all but nBOCSqa.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="2 instances, 3 runs, 200 trials.")
    ] = False,
    delimiter: common.Delimiter = None,
    decimal: common.Decimal = None,
    skip_rows: common.SkipRows = None,
    index: common.Index = None,
    fill: common.Fill = None,
) -> None:
    """Run the paper's experiments and write a report. The same command resumes after Ctrl-C."""
    from optuna_ising.paper.report import Report  # Plotly is slow to import

    chosen = [name for name in VARIANTS if name != "nBOCSqa"]
    if variants is not None:
        chosen = list(dict.fromkeys(name.strip() for name in variants.split(",")))
    for name in set(chosen) - {"nBOCSa"}:
        create_sampler(name)  # an unknown name or a missing token is refused before any run
    matrices = _load(instances, weights, TextOptions(delimiter, decimal, skip_rows, index, fill))
    if quick:
        matrices = matrices[:_QUICK_INSTANCES]
    experiment = Experiment(matrices, _QUICK_TRIALS if quick else None, output)
    try:
        with common.progress_bar() as show:
            experiment.run(chosen, runs or (_QUICK_RUNS if quick else _RUNS), show)
    except KeyboardInterrupt:
        print("interrupted; the same command resumes")
        raise typer.Exit(130) from None
    source = instances or weights
    report = Report(experiment, source.name if source else "shrinks of a seeded Gaussian matrix")
    names, *_, totals = report.hits_table()
    print("runs that reach the optimum")
    for variant, total in zip(names[1:], totals[1:], strict=True):
        print(f"  {variant!s:8} {total}")
    print(f"report: {report.write()}")


def _load(instances: Path | None, weights: Path | None, options: TextOptions) -> Array:
    if instances is not None:
        if weights is not None:
            raise ValueError("pass --instances or --weights, not both")
        arrays = NpzArrays(instances)
        if "W" not in arrays or (stack := arrays["W"]).ndim != 3 or not len(stack):
            raise ValueError(f"{instances} needs an array W of shape (count, N, D)")
        return stack
    if weights is None:
        return shrink(np.random.default_rng(0).normal(size=(400, 200)), _INSTANCES, seed=0)
    W, notes = read_matrix(weights, options)
    common.print_notes(notes)
    return shrink(W, _INSTANCES, seed=0)
