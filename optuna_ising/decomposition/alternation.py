"""One matrix at a given rate: a shared C by alternating least squares, then all of M."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.decomposition.beam import BeamSearch, max_rank
from optuna_ising.decomposition.matrix import largest_size
from optuna_ising.decomposition.packed import Packed, entries_per_byte, pack, row_blocks
from optuna_ising.decomposition.scales import choose_scales, reciprocals

_MAX_LENGTH = 64
_SAMPLE_WEIGHTS = 2**22
# Pieces in each round of fitting C: many cheap rounds to travel, a few large ones to settle.
_BATCHES = [2048] * 40 + [4096] * 8 + [8192] * 3 + [16384, 32768]
_MOMENTUM = 0.7
_FITTING_WIDTH, _FINAL_WIDTH = 16, 256


def choose_shape(n_rows: int, n_columns: int, n_bytes: float, ternary: bool) -> tuple[int, int]:
    """K and D with the least expected error whose M and C fit in `n_bytes`, or the smallest."""
    per_byte, weights = entries_per_byte(ternary), n_rows * n_columns
    # Longer pieces lose less to the limit, but need a larger C. Measured on Gaussian matrices.
    bits_a_doubling = 0.03 + 0.02 * 8 * n_bytes / weights

    def merit(shape: tuple[int, int]) -> tuple[float, float]:
        rank, length = shape
        entries = -(-n_columns // length) * rank
        excess = n_rows * -(-entries // per_byte) + 2 * rank * length - n_bytes
        rate = 8 / per_byte * rank / length
        return -max(excess, 0), rate + bits_a_doubling * math.log2(length)

    lengths = range(1, min(_MAX_LENGTH, n_columns) + 1)
    return max(((k, d) for k in range(1, max_rank(ternary) + 1) for d in lengths), key=merit)


def compress_matrix(W: Array, bits: float, ternary: bool, advance: Callable[[int], None]) -> Packed:
    """`bits` covers M, C and the scales. `advance` is told how many more weights are done."""
    (n_rows, n_columns), largest = W.shape, largest_size(W)
    size = largest or 1.0
    row_codes, column_codes = choose_scales(W, size, bits)
    spent = sum(len(codes) for codes in (row_codes, column_codes) if codes is not None)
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
    C = C.astype(np.float16)  # before the search, which then makes up for the rounding
    search, entries = BeamSearch(C.astype(float), ternary, ridge), len(pieces(chosen[:1])) * rank
    codes = np.empty((-(-entries // entries_per_byte(ternary)), n_rows), np.uint8)
    for rows in row_blocks(n_rows, n_columns):
        M = search.solve(pieces(rows) / spread, _FINAL_WIDTH)
        codes[:, rows] = pack(M.reshape(-1, entries), ternary)
        advance((rows.stop - rows.start) * n_columns)
    gain = min(largest * spread, sys.float_info.max)
    return Packed(codes, C, ternary, n_columns, gain, row_codes, column_codes)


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
