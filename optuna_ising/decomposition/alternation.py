"""One matrix at a given rate: a shared C by alternating least squares, then all of M."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.decomposition.beam import BeamSearch, max_rank
from optuna_ising.decomposition.matrix import largest_size
from optuna_ising.decomposition.outliers import find_outliers
from optuna_ising.decomposition.packed import (
    Packed,
    bytes_a_row,
    entries_per_byte,
    pack,
    row_blocks,
)
from optuna_ising.decomposition.scales import choose_scales, reciprocals

_MAX_LENGTH = 64
_SAMPLE_WEIGHTS = 2**22
# Pieces in each round of fitting C: many cheap rounds to travel, a few large ones to settle.
_BATCHES = [2048] * 40 + [4096] * 8 + [8192] * 3 + [16384, 32768]
_MOMENTUM = 0.7
_FITTING_WIDTH = 16
_PATHS_TIMES_BITS = 640  # the last search's time goes as its width times the rate
_OUTLIER_HEADER_BYTES = 170


def choose_shape(n_rows: int, n_columns: int, n_bytes: float, ternary: bool) -> tuple[int, int]:
    """K and D with the least expected error whose M and C fit in `n_bytes`, or the smallest."""
    per_byte, weights = entries_per_byte(ternary), n_rows * n_columns
    # Longer pieces lose less to the limit, but need a larger C. Measured on Gaussian matrices.
    bits_a_doubling = 0.03 + 0.02 * 8 * n_bytes / weights

    def merit(shape: tuple[int, int]) -> tuple[float, float]:
        rank, length = shape
        excess = n_rows * bytes_a_row(n_columns, rank, length, ternary) + rank * length - n_bytes
        rate = 8 / per_byte * rank / length
        return -max(excess, 0), rate + bits_a_doubling * math.log2(length)

    lengths = range(1, min(_MAX_LENGTH, n_columns) + 1)
    return max(((k, d) for k in range(1, max_rank(ternary) + 1) for d in lengths), key=merit)


def compress_matrix(W: Array, bits: float, ternary: bool, advance: Callable[[int], None]) -> Packed:
    """`bits` covers all the parts. `advance` is told how many more weights are done."""
    (n_rows, n_columns), size = W.shape, largest_size(W) or 1.0
    places = find_outliers(W, size)
    cells = np.divmod(places.astype(np.int64), n_columns)
    outliers = W[cells].astype(float) / size
    if len(places):
        W = np.array(W)
        W[cells] = 0
    row_codes, column_codes = choose_scales(W, size, bits)
    spent = sum(len(codes) for codes in (row_codes, column_codes) if codes is not None)
    if len(places):
        spent += places.nbytes + 4 * len(places) + _OUTLIER_HEADER_BYTES
    rank, length = choose_shape(n_rows, n_columns, bits * W.size / 8 - spent, ternary)
    by_row, by_column = reciprocals(row_codes, n_rows), reciprocals(column_codes, n_columns)

    def pieces(rows: slice | Array) -> Array:
        block = W[rows].astype(float) / size * by_row[rows, None] * by_column
        block = np.pad(block.astype(np.float32), ((0, 0), (0, -n_columns % length)))
        return block.reshape(-1, length)

    rng = np.random.default_rng(0)
    chosen = rng.permutation(np.flatnonzero(by_row))[: max(_SAMPLE_WEIGHTS // n_columns, 1)]
    sample = pieces(np.sort(chosen))
    spread = math.sqrt(np.square(sample).mean(dtype=float)) or 1.0
    sample /= spread
    C, ridge = fit_C(sample, rank, ternary, rng)
    step = np.abs(C).max() / 127 or 1.0
    C = np.round(C / step).astype(np.int8)  # before the search, which makes up for the rounding
    search = BeamSearch(C * step, ternary, ridge)
    width = int(np.clip(_PATHS_TIMES_BITS / bits, 256, 768))
    codes = np.empty((bytes_a_row(n_columns, rank, length, ternary), n_rows), np.uint8)
    for rows in row_blocks(n_rows, n_columns):
        M = search.solve(pieces(rows) / spread, width)
        codes[:, rows] = pack(M.reshape(rows.stop - rows.start, -1), ternary)
        advance((rows.stop - rows.start) * n_columns)
    unit = spread * step if sample.any() else 1.0
    C *= sample.any()
    exact = (places, (outliers / unit).astype(np.float32)) if len(places) else (None, None)
    return Packed(codes, C, ternary, n_columns, size * unit, row_codes, column_codes, *exact)


def fit_C(pieces: Array, rank: int, ternary: bool, rng: Rng) -> tuple[Array, float]:
    """C for pieces of mean square 1, and the mean squared error, which is the search's ridge."""
    length = pieces.shape[1]
    rate = rank / length * math.log2(3 if ternary else 2)
    error = floor = max(4.0**-rate, 1e-6)
    C = previous = _first_C(pieces, rank, rate, ternary, rng)
    for count, following in zip(_BATCHES, [*_BATCHES[1:], None], strict=True):
        batch = pieces if count >= len(pieces) else pieces[rng.choice(len(pieces), count, False)]
        M = BeamSearch(C, ternary, error).solve(batch, _FITTING_WIDTH).astype(np.float32)
        residual = batch - M @ C.astype(np.float32)
        error = max(float(np.square(residual).mean()), floor / 100)
        # As a step, so that a row of C which no piece uses stays as it is.
        fitted = C + np.linalg.solve(M.T @ M + 1e-3 * np.eye(rank), M.T @ residual)
        momentum = _MOMENTUM if following == count else 0.0
        C, previous = fitted + momentum * (fitted - previous), fitted
    return C, error


def _first_C(pieces: Array, rank: int, rate: float, ternary: bool, rng: Rng) -> Array:
    """Orthogonal frames of shrinking rows, which refine each other as the digits of a number do."""
    length, some = pieces.shape[1], pieces[rng.integers(len(pieces), size=8192)].astype(float)
    frames = [np.linalg.qr(rng.normal(size=(length, length)))[0] for _ in range(rank // length + 1)]
    C = np.concatenate(frames)[:rank] * 2.0 ** (-0.7 * rate * np.arange(rank) / rank)[:, None]
    C *= math.sqrt(length * (1 - 4.0**-rate) / np.square(C).sum() * (1.5 if ternary else 1))
    variances, axes = np.linalg.eigh(some.T @ some / len(some))
    return C @ (axes * np.sqrt(np.maximum(variances, 1e-6))) @ axes.T
