"""The table of tensors that `compress` and `info` print."""

from __future__ import annotations

import math
from pathlib import Path

from optuna_ising.cli.common import printable
from optuna_ising.decomposition.container import Entry


def describe(name: str, entry: Entry) -> list[str]:
    shape = "x".join(map(str, entry.shape)) or "scalar"
    bits = 8 * entry.nbytes / max(math.prod(entry.shape), 1)
    return [printable(name), shape, entry.dtype.name, f"{entry.nbytes:,}", f"{bits:.2f}"]


def describe_file(path: Path, n_weights: int) -> str:
    size = path.stat().st_size
    bits = 8 * size / max(n_weights, 1)
    return f"{path}: {size:,} bytes, {bits:.3f} bits for each of {n_weights:,} weights"


def print_rows(last_heading: str, rows: list[list[str]]) -> None:
    rows = [["tensor", "shape", "type", "bytes", "bits", last_heading], *rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, "<<<>><", widths, strict=True)
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())
