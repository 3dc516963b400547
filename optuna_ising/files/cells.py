"""The cells of a text matrix, and the numbers in them."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optuna_ising._util import Array

_NUMBER = re.compile(r"[-+]?(?:[.,]?\d[\d.,' ]*(?:[eEdD][-+]?\d+)?|nan|inf|infinity)|n/?a", re.I)
# Matches 1,234 and 1.234 but not 0,123 or 1,23: the mark may be a decimal or group thousands.
_MAYBE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_DECIMAL = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{mark}]\d*)?(?:[eEdD][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class Line(NamedTuple):
    """Split on demand: a large file's cells would take many times the memory of its text."""

    number: int
    text: str
    delimiter: str

    def cells(self) -> list[str]:
        text = self.text.replace("\t", " ").strip() if self.delimiter == " " else self.text
        if '"' in text:
            try:
                cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"line {self.number}: {error}") from None
        else:
            cells = text.split() if self.delimiter == " " else text.split(self.delimiter)
        return [cell.strip() for cell in cells]

    def is_empty(self) -> bool:
        return not self.text.strip(self.delimiter + '" \t')


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def choose_decimal(body: Sequence[Line], columns: slice, given: str | None, delimiter: str) -> str:
    """The decimal mark, from the first cell that can be read in only one way."""
    if given is not None:
        if given not in _WITH_DECIMAL:
            raise ValueError(f"--decimal takes . or , and not {given!r}")
        return given
    doubtful = None
    for line in body:
        for column, cell in enumerate(line.cells()[columns], start=columns.start + 1):
            if _MAYBE_GROUPED.fullmatch(cell):
                # Dots group thousands only where commas are decimals, as semicolons suggest.
                if doubtful is None and ("," in cell or delimiter == ";"):
                    doubtful = f"line {line.number}, column {column}: {cell!r}"
            elif "." in cell or "," in cell:
                for mark, pattern in _WITH_DECIMAL.items():
                    if pattern.fullmatch(cell):
                        return mark
    if doubtful is not None:
        raise ValueError(
            f"{doubtful} may have a decimal mark or a thousands separator; "
            "pass --decimal , or --decimal ."
        )
    return "."


def parse_rows(body: Sequence[Line], columns: slice, decimal: str, fill: float | None) -> Array:
    matrix = np.empty((len(body), columns.stop - columns.start))
    for row, line in zip(matrix, body, strict=True):
        cells = line.cells()[columns]
        try:
            if decimal != "." or "_" in line.text:  # Python would read 1_0 as ten
                raise ValueError
            row[:] = list(map(float, cells))
            if np.isfinite(row).all():
                continue
        except ValueError:
            pass
        for column, cell in enumerate(cells):
            try:
                row[column] = _parse_cell(cell, decimal, fill)
            except ValueError as error:
                place = f"line {line.number}, column {columns.start + column + 1}"
                raise ValueError(f"{place} {error}") from None
    return matrix


def _parse_cell(cell: str, decimal: str, fill: float | None) -> float:
    if cell.lower().lstrip("+-") in ("nan", "na", "n/a") or not cell:
        if fill is None:
            what = f"is NaN ({cell!r})" if cell else "is empty"
            raise ValueError(f"{what}; pass --fill 0 to read such cells as 0")
        return fill
    if not is_number(cell):
        raise ValueError(f"is not a number: {cell[:40]!r}")
    if "inf" in cell.lower():
        raise ValueError("is infinite")
    if not _WITH_DECIMAL[decimal].fullmatch(cell):
        raise ValueError(f"is not a number with {decimal!r} as its --decimal mark: {cell[:40]!r}")
    plain = re.sub(rf"[^-+\deEdD{decimal}]", "", cell).replace(",", ".")
    value = float(plain.lower().replace("d", "e"))
    if not np.isfinite(value):
        raise ValueError("is infinite")
    return value
