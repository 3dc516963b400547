"""`optuna-ising decompose`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from optuna_ising.cli import common
from optuna_ising.cli.search import DEFAULT_SAMPLER, SAMPLER_NAMES, Search
from optuna_ising.decomposition import IntegerDecomposition
from optuna_ising.files.matrix import read_matrix
from optuna_ising.files.text import TextOptions


def decompose(
    matrix: Annotated[Path, typer.Argument(help="A .npy, .csv, .tsv or .txt file.")],
    rank: Annotated[int, typer.Option(help="K, the number of columns of M.")],
    ternary: common.Ternary = False,
    sampler: Annotated[str, typer.Option(help=SAMPLER_NAMES)] = DEFAULT_SAMPLER,
    backend: Annotated[str | None, typer.Option(help="native (default), sa, sq or qa.")] = None,
    trials: Annotated[
        int | None, typer.Option(min=1, help="In all. Default: n + 2n^2 for n entries of M.")
    ] = None,
    seed: common.Seed = None,
    storage: Annotated[
        str | None, typer.Option(help="A database URL. Default: sqlite:///MATRIX-rankK.db")
    ] = None,
    study_name: Annotated[
        str, typer.Option(help="The study to start or resume.")
    ] = "decomposition",
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A .safetensors for the best M and C.")
    ] = None,
    dashboard: common.Dashboard = False,
    delimiter: common.Delimiter = None,
    decimal: common.Decimal = None,
    skip_rows: common.SkipRows = None,
    index: common.Index = None,
    fill: common.Fill = None,
) -> None:
    """Search for W ~ MC in a stored study. Ctrl-C stops it, and the same command resumes it."""
    if output is not None:
        common.check_output(output, matrix)
    W, notes = read_matrix(matrix, TextOptions(delimiter, decimal, skip_rows, index, fill))
    objective = IntegerDecomposition(W, rank, ternary)
    if storage is None:
        stem = "".join(c if c.isalnum() or c in "-." else "_" for c in matrix.stem)
        storage = f"sqlite:///{stem}-rank{rank}{'-ternary' * ternary}.db"
    search = Search(objective, sampler, backend, seed, storage, study_name)
    common.print_notes(notes)
    search.run(trials, dashboard, output)
