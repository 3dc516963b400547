"""Scales that even out rows and columns, so that one C suits every piece."""

from __future__ import annotations

import numpy as np

from optuna_ising._util import Array
from optuna_ising.decomposition.packed import SCALE_STEPS, SCALES, row_blocks

_ROUNDS = 3


def choose_scales(W: Array, size: float, bits: float) -> tuple[Array | None, Array | None]:
    """The codes of the row and the column scales; None for those that are not worth their bytes."""
    n_rows, n_columns = W.shape
    rows = columns = None
    for _ in range(_ROUNDS):
        rows = _codes(_mean_squares(W, size, columns), n_columns, bits)
        columns = _codes(_mean_squares(W.T, size, rows), n_rows, bits)
    return rows, columns


def reciprocals(codes: Array | None, count: int) -> Array:
    """What to multiply by to take the scales out; 0 for a scale of 0."""
    scales = np.ones(count) if codes is None else SCALES[codes]
    return np.divide(1, scales, out=np.zeros(count), where=scales > 0)


def _mean_squares(W: Array, size: float, column_codes: Array | None) -> Array:
    weights, squares = reciprocals(column_codes, W.shape[1]) ** 2, np.zeros(len(W))
    if abs(W.strides[0]) < abs(W.strides[1]):  # follow the memory's order
        for columns in row_blocks(*W.T.shape):
            squares += (W[:, columns].astype(float) / size) ** 2 @ weights[columns]
    else:
        for rows in row_blocks(*W.shape):
            squares[rows] = (W[rows].astype(float) / size) ** 2 @ weights
    return squares / W.shape[1]


def _codes(mean_squares: Array, length: int, bits: float) -> Array | None:
    if not mean_squares.any():
        return None
    share = mean_squares / mean_squares.max()
    # A code that is shared by uneven rows loses about this many bits a weight. Rows of equal
    # variance differ by chance too, which is no loss.
    unevenness = np.mean(share**2) / share.mean() ** 2 / (1 + 2 / length)
    cost = 8 / length
    if cost > bits / 4 or cost > 0.25 * bits * np.log2(unevenness):
        return None
    steps = -0.5 * SCALE_STEPS * np.log2(np.maximum(share, 1e-300))
    return np.where(share > 0, steps.round().clip(0, 254), 255).astype(np.uint8)
