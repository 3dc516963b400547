"""`optuna-ising info`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated

import typer

from optuna_ising.cli.listing import describe, describe_file, print_rows
from optuna_ising.decomposition import Decomposition
from optuna_ising.decomposition.container import VERSION, CompressedFile


def info(
    file: Annotated[Path, typer.Argument(help="A file from compress or decompose -o.")],
) -> None:
    """Check a compressed file and list its tensors."""
    rows, n_weights = [], 0
    for name, entry in CompressedFile(file).items():
        form = "unchanged"
        if isinstance(entry, Decomposition):
            form = "{}, K={}, D={}".format("ternary" if entry.ternary else "binary", *entry.C.shape)
        rows.append([*describe(name, entry), form])
        n_weights += math.prod(entry.shape)
    print_rows("form", rows)
    print(f"{describe_file(file, n_weights)}, format version {VERSION}")
