"""`optuna-ising compress`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from optuna_ising.cli import common
from optuna_ising.cli.listing import describe, describe_file, print_rows
from optuna_ising.decomposition import Decomposition, container
from optuna_ising.decomposition.compression import Plan, check_bits
from optuna_ising.files.checkpoint import read_weights
from optuna_ising.files.text import TextOptions

_TOLERANCE = 0.05


def compress(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A matrix (.npy, .csv, .tsv, .txt), a .npz or a .safetensors."
        ),
    ],
    bits: Annotated[float, typer.Option(help="The file's bits a weight, from 0.5 to 6.")],
    output: Annotated[Path, typer.Option("-o", "--output", help="The .safetensors to write.")],
    ternary: common.Ternary = False,
    delimiter: common.Delimiter = None,
    decimal: common.Decimal = None,
    skip_rows: common.SkipRows = None,
    index: common.Index = None,
    fill: common.Fill = None,
) -> None:
    """Compress a weight matrix or a whole checkpoint."""
    check_bits(bits)
    common.check_output(output, source)
    weights = read_weights(source, TextOptions(delimiter, decimal, skip_rows, index, fill))
    if weights.metadata.get("format") == container.FORMAT:
        raise ValueError(f"{source} is compressed already; decompress it first")
    metadata_size = len(json.dumps(json.dumps(weights.metadata)))
    plan = Plan(weights.tensors, bits, ternary, weights.single, metadata_size)
    if not plan.n_weights:
        raise ValueError(f"{source} holds no weights")
    common.print_notes(weights.notes)
    rows, done = [], 0
    with common.progress_bar() as show:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            show(done, plan.n_to_compress, f"{done:,} of {plan.n_to_compress:,} weights")

        def entries() -> Iterator[tuple[str, container.Entry]]:
            advance(0)
            for name, tensor, result in plan.run(advance):
                if isinstance(result, Decomposition):
                    rows.append([*describe(name, result), f"{result.relative_error(tensor):.4f}"])
                else:
                    rows.append([*describe(name, result), f"unchanged: {plan.kept[name]}"])
                yield name, result

        container.write(entries(), output, weights.single, weights.metadata)
    print_rows("relative error", rows)
    print(describe_file(output, plan.n_weights))
    if 8 * output.stat().st_size > (bits + _TOLERANCE) * plan.n_weights:
        reason = "the header, C and any unchanged tensors take too much of so small a file"
        common.print_notes([f"this is above the {bits:g} bits asked for: {reason}"])
