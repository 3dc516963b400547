"""A matrix as bit-packed pieces: what is stored in a file, and computed with.

The matrix has R rows and N columns. Each row is cut into J pieces of D weights, the last padded,
and piece j of row r is gain · row_scale[r] · (m_rj C) ⊙ column_scale[jD : (j+1)D].
Outliers are then added to single entries.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optuna_ising._util import Array

# A scale is one byte q, for 2^(−q/12): steps of 6% over six decades. The last stands for 0.
SCALE_STEPS = 12
SCALES = np.append(2.0 ** (-np.arange(255) / SCALE_STEPS), 0.0)
OPTIONAL_PARTS = ("row_scales", "column_scales", "outlier_places", "outliers")
_BLOCK_WEIGHTS = 2**18


def entries_per_byte(ternary: bool) -> int:
    return 5 if ternary else 8


def bytes_a_row(n_columns: int, rank: int, length: int, ternary: bool) -> int:
    entries = -(-n_columns // length) * rank
    return -(-entries // entries_per_byte(ternary))


@functools.cache
def byte_entries(ternary: bool) -> Array:
    """(256, entries per byte): the entries of M that each byte stands for."""
    base = 3 if ternary else 2
    digits = np.arange(256)[:, None] // base ** np.arange(entries_per_byte(ternary)) % base
    return (digits * (4 - base) - 1).astype(np.int8)


def pack(entries: Array, ternary: bool) -> Array:
    """Rows of −1, 0 and 1 as bytes, transposed so that products read them in order."""
    base, count = 3 if ternary else 2, entries_per_byte(ternary)
    digits = ((entries + 1) // (4 - base)).astype(np.uint8)
    digits = np.pad(digits, ((0, 0), (0, -digits.shape[1] % count)))
    places = (base ** np.arange(count)).astype(np.uint8)
    return np.ascontiguousarray((digits.reshape(len(digits), -1, count) @ places).T)


def row_blocks(n_rows: int, n_columns: int, weights: int = _BLOCK_WEIGHTS) -> Iterator[slice]:
    """Working on a few rows at a time bounds the memory."""
    step = max(weights // n_columns, 1)
    return (slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step))


@dataclass(frozen=True, eq=False)
class Packed:
    codes: Array  # (bytes a row, R) uint8: each row's J·K entries of M
    C: Array  # (K, D)
    ternary: bool
    n_columns: int
    gain: float = 1.0
    row_codes: Array | None = None  # (R,) uint8, into SCALES; None if all scales are 1
    column_codes: Array | None = None  # (N,)
    outlier_places: Array | None = None  # r·N + column, in order
    outliers: Array | None = None  # float32, without the gain

    @property
    def n_rows(self) -> int:
        return self.codes.shape[1]

    @property
    def n_pieces(self) -> int:
        return -(-self.n_columns // self.C.shape[1])

    @functools.cached_property
    def row_scale(self) -> Array:
        return np.ones(self.n_rows) if self.row_codes is None else SCALES[self.row_codes]

    @functools.cached_property
    def column_scale(self) -> Array:
        return np.ones(self.n_columns) if self.column_codes is None else SCALES[self.column_codes]

    @functools.cached_property
    def wide_C(self) -> Array:
        return self.C.astype(float)

    def parts(self) -> dict[str, Array]:
        """The arrays that a file holds."""
        C = self.C if self.C.itemsize <= 4 else self.C.astype(np.float32)
        values = self.row_codes, self.column_codes, self.outlier_places, self.outliers
        optional = zip(OPTIONAL_PARTS, values, strict=True)
        return {"M": self.codes, "C": C} | {k: v for k, v in optional if v is not None}

    @functools.cached_property
    def outlier_cells(self) -> tuple[Array, Array, Array]:
        """The row, the column and the value of each."""
        if self.outlier_places is None or self.outliers is None:
            return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        return *np.divmod(self.outlier_places.astype(np.int64), self.n_columns), self.outliers

    def entries(self, rows: slice) -> Array:
        """M for these rows, one piece to a row."""
        unpacked = byte_entries(self.ternary).take(self.codes[:, rows].T, axis=0)
        unpacked = unpacked.reshape(len(unpacked), -1)[:, : self.n_pieces * len(self.C)]
        return unpacked.reshape(-1, len(self.C))

    def unit_rows(self, rows: slice, dtype: type = float) -> Array:
        """These rows of the matrix, without the gain."""
        pieces: Array = self.entries(rows).astype(dtype) @ self.C.astype(dtype)
        block = pieces.reshape(-1, self.n_pieces * self.C.shape[1])[:, : self.n_columns]
        block *= self.row_scale[rows, None].astype(dtype)
        block *= self.column_scale.astype(dtype)
        row, column, value = self.outlier_cells
        inside = slice(*np.searchsorted(row, [rows.start, rows.stop]))
        block[row[inside] - rows.start, column[inside]] += value[inside]
        return block
