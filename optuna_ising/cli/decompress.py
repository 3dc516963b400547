"""`optuna-ising decompress`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from optuna_ising.cli import common
from optuna_ising.decomposition import Decomposition
from optuna_ising.decomposition.container import CompressedFile
from optuna_ising.files.checkpoint import write_weights


def decompress(
    file: Annotated[Path, typer.Argument(help="A file from compress or decompose -o.")],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", help="A .safetensors or .npz; for one matrix also .npy or text."
        ),
    ],
) -> None:
    """Write the approximated weights with their names, shapes and types."""
    common.check_output(output, file)
    entries = CompressedFile(file)
    tensors = (
        (name, entry.to_dense() if isinstance(entry, Decomposition) else entry)
        for name, entry in entries.items()
    )
    write_weights(output, tensors, len(entries), entries.source_metadata)
    print(f"wrote {output}")
