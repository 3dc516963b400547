"""Products with a packed matrix, which is never built.

P @ x: every byte of M can add only one of 256 sums, so these are tabulated and looked up.
x @ P: the entries of x are added up by the value of each byte, and the 256 totals then spread.
"""

from __future__ import annotations

import functools

import numba
import numpy as np

from optuna_ising._util import Array
from optuna_ising.decomposition import avx2
from optuna_ising.decomposition.packed import Packed, byte_entries, row_blocks
from optuna_ising.decomposition.threads import in_parallel

# From this many vectors on, unpacking a few rows at a time for BLAS is quicker than tables.
_MANY_VECTORS = 128
_BYTES_A_THREAD = 2**18


def times_vectors(packed: Packed, X: Array) -> Array:
    """P @ x for each row x of X, without the gain."""
    result = np.empty((len(X), packed.n_rows), X.dtype)
    if len(X) >= _MANY_VECTORS:
        for rows in row_blocks(packed.n_rows, packed.n_columns):
            result[:, rows] = X @ packed.unit_rows(rows, X.dtype.type).T
        return result
    entries, C = _entries(packed.ternary, X.dtype), packed.C.astype(X.dtype)
    pieces, least = np.zeros((packed.n_pieces, C.shape[1]), X.dtype), _least_bytes(packed)
    row, column, outliers = packed.outlier_cells
    vectorised = X.dtype == np.float32 and not packed.ternary and avx2.available()
    loop = _look_up_avx2 if vectorised else _look_up
    for x, y in zip(X, result, strict=True):
        pieces.reshape(-1)[: len(x)] = x * packed.column_scale
        shares = in_parallel(loop, len(packed.codes), least, packed.codes, pieces, C, entries)
        y[:] = sum(shares) * packed.row_scale
        np.add.at(y, row, outliers * x[column])
    return result


def vectors_times(packed: Packed, X: Array) -> Array:
    """x @ P for each row x of X, without the gain."""
    result = np.zeros((len(X), packed.n_columns), X.dtype)
    if len(X) >= _MANY_VECTORS:
        for rows in row_blocks(packed.n_rows, packed.n_columns):
            result += X[:, rows] @ packed.unit_rows(rows, X.dtype.type)
        return result
    entries, C = _entries(packed.ternary, X.dtype), packed.C.astype(X.dtype)
    row, column, outliers = packed.outlier_cells
    for x, y in zip(X, result, strict=True):
        arguments = (
            packed.codes,
            (x * packed.row_scale).astype(X.dtype),
            C,
            entries,
            packed.n_pieces,
        )
        shares = in_parallel(_add_up, len(packed.codes), _least_bytes(packed), *arguments)
        y[:] = sum(shares).ravel()[: len(y)] * packed.column_scale
        np.add.at(y, column, outliers * x[row])
    return result


def _least_bytes(packed: Packed) -> int:
    return _BYTES_A_THREAD // packed.n_rows


@functools.cache
def _entries(ternary: bool, dtype: np.dtype) -> Array:
    return np.ascontiguousarray(byte_entries(ternary).T, dtype)


@numba.njit(cache=True, inline="always")
def _term(entry: int, x: Array, C: Array) -> float:
    """What a 1 at this place of a row of M adds to the product."""
    (piece, k), term = divmod(entry, len(C)), x.dtype.type(0)
    for d in range(C.shape[1] if piece < len(x) else 0):  # a last byte may hold padding
        term += C[k, d] * x[piece, d]
    return term


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, nogil=True)
def _look_up_avx2(start: int, stop: int, codes: Array, x: Array, C: Array, entries: Array) -> Array:
    """`_look_up` for binary M and float32, with three tables of 8 for each byte."""
    whole = stop - (stop - start) % avx2.BYTES
    y, tables = _look_up(whole, stop, codes, x, C, entries), np.empty((avx2.BYTES, 3, 8), x.dtype)
    for first in range(start, whole, avx2.BYTES):
        tables[:] = 0
        for b in range(avx2.BYTES):
            for e in range(8):
                term = _term(8 * (first + b) + e, x, C)
                for value in range(8):
                    tables[b, e // 3, value] += term * entries[e % 3, value]
        block = codes[first : first + avx2.BYTES]
        for r in range(0, len(y) - 7, 8):
            avx2.add_eight_rows(y, block, tables, r)
        for r in range(len(y) - len(y) % 8, len(y)):
            for b in range(avx2.BYTES):
                for g in range(3):
                    y[r] += tables[b, g, block[b, r] >> 3 * g & 7]
    return y


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, nogil=True)
def _look_up(start: int, stop: int, codes: Array, x: Array, C: Array, entries: Array) -> Array:
    y, tables = np.zeros(codes.shape[1], x.dtype), np.empty((4, 256), x.dtype)
    for first in range(start, stop, 4):  # four bytes at once, to pass over y less often
        tables[:] = 0
        for b in range(min(4, stop - first)):
            table = tables[b]
            for e in range(len(entries)):
                term, signs = _term((first + b) * len(entries) + e, x, C), entries[e]
                for value in range(256):
                    table[value] += term * signs[value]
        t0, t1, t2, t3 = tables[0], tables[1], tables[2], tables[3]
        c0, c1 = codes[first], codes[min(first + 1, stop - 1)]
        c2, c3 = codes[min(first + 2, stop - 1)], codes[min(first + 3, stop - 1)]
        for r in range(len(y)):
            y[r] += (t0[c0[r]] + t1[c1[r]]) + (t2[c2[r]] + t3[c3[r]])
    return y


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, nogil=True)
def _add_up(
    start: int, stop: int, codes: Array, x: Array, C: Array, entries: Array, n_pieces: int
) -> Array:
    y, totals = np.zeros((n_pieces, C.shape[1]), x.dtype), np.empty((4, 256), x.dtype)
    for first in range(start, stop, 4):
        totals[:] = 0
        t0, t1, t2, t3 = totals[0], totals[1], totals[2], totals[3]
        c0, c1 = codes[first], codes[min(first + 1, stop - 1)]
        c2, c3 = codes[min(first + 2, stop - 1)], codes[min(first + 3, stop - 1)]
        for r in range(len(x)):
            amount = x[r]
            t0[c0[r]] += amount
            t1[c1[r]] += amount
            t2[c2[r]] += amount
            t3[c3[r]] += amount
        for b in range(min(4, stop - first)):
            for e in range(len(entries)):
                term, total, signs = x.dtype.type(0), totals[b], entries[e]
                for value in range(256):
                    term += total[value] * signs[value]
                piece, k = divmod((first + b) * len(entries) + e, len(C))
                for d in range(C.shape[1] if piece < n_pieces else 0):
                    y[piece, d] += term * C[k, d]
    return y
