"""Products with a packed matrix, which is never built.

P @ x: every byte of M can add only one of 256 sums, so these are tabulated and looked up.
x @ P: the entries of x are added up by the value of each byte, and the 256 totals then spread.
"""

from __future__ import annotations

import functools

import numba
import numpy as np

from optuna_ising._util import Array
from optuna_ising.decomposition.packed import Packed, byte_entries, row_blocks
from optuna_ising.decomposition.threads import in_parallel

# From this many vectors on, unpacking a few rows at a time for BLAS is quicker than tables.
_MANY_VECTORS = 48
_BYTES_A_THREAD = 2**18


def times_vectors(packed: Packed, X: Array) -> Array:
    """P @ x for each row x of X, without the gain."""
    result = np.empty((len(X), packed.n_rows), X.dtype)
    if len(X) >= _MANY_VECTORS:
        for rows in row_blocks(packed.n_rows, packed.n_columns):
            result[:, rows] = X @ packed.unit_rows(rows, X.dtype.type).T
        return result
    entries, (rank, length) = _entries(packed.ternary, X.dtype), packed.C.shape
    padded = np.zeros(packed.n_pieces * length)
    terms = np.zeros((len(packed.codes), len(entries)), X.dtype)
    for x, y in zip(X, result, strict=True):
        padded[: len(x)] = x * packed.column_scale
        by_entry = np.einsum("jd,kd->jk", padded.reshape(-1, length), packed.wide_C)
        terms.reshape(-1)[: packed.n_pieces * rank] = by_entry.ravel()
        least = _BYTES_A_THREAD // packed.n_rows
        shares = in_parallel(_look_up, len(terms), least, packed.codes, terms, entries)
        y[:] = sum(shares) * packed.row_scale
    return result


def vectors_times(packed: Packed, X: Array) -> Array:
    """x @ P for each row x of X, without the gain."""
    result = np.zeros((len(X), packed.n_columns), X.dtype)
    if len(X) >= _MANY_VECTORS:
        for rows in row_blocks(packed.n_rows, packed.n_columns):
            result += X[:, rows] @ packed.unit_rows(rows, X.dtype.type)
        return result
    entries, rank = _entries(packed.ternary, X.dtype), len(packed.C)
    terms = np.empty((len(packed.codes), len(entries)), X.dtype)
    for x, y in zip(X, result, strict=True):
        scaled, least = (x * packed.row_scale).astype(X.dtype), _BYTES_A_THREAD // packed.n_rows
        in_parallel(_add_up, len(terms), least, packed.codes, scaled, entries, terms)
        by_entry = terms.reshape(-1)[: packed.n_pieces * rank].reshape(-1, rank).astype(float)
        y[:] = (
            np.einsum("jk,kd->jd", by_entry, packed.wide_C).ravel()[: len(y)] * packed.column_scale
        )
    return result


@functools.cache
def _entries(ternary: bool, dtype: np.dtype) -> Array:
    return np.ascontiguousarray(byte_entries(ternary).T, dtype)


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, nogil=True)
def _look_up(start: int, stop: int, codes: Array, terms: Array, entries: Array) -> Array:
    y, tables = np.zeros(codes.shape[1], terms.dtype), np.empty((4, 256), terms.dtype)
    for first in range(start, stop, 4):  # four bytes at once, to pass over y less often
        tables[:] = 0
        for b in range(min(4, stop - first)):
            table = tables[b]
            for e in range(len(entries)):
                term, signs = terms[first + b, e], entries[e]
                for value in range(256):
                    table[value] += term * signs[value]
        t0, t1, t2, t3 = tables[0], tables[1], tables[2], tables[3]
        c0, c1 = codes[first], codes[min(first + 1, stop - 1)]
        c2, c3 = codes[min(first + 2, stop - 1)], codes[min(first + 3, stop - 1)]
        for r in range(len(y)):
            y[r] += (t0[c0[r]] + t1[c1[r]]) + (t2[c2[r]] + t3[c3[r]])
    return y


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, nogil=True)
def _add_up(start: int, stop: int, codes: Array, x: Array, entries: Array, terms: Array) -> None:
    totals = np.empty((4, 256), x.dtype)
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
                terms[first + b, e] = term
