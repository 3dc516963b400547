"""The few weights that are cheaper to store exactly than to stretch the scales for."""

from __future__ import annotations

import numpy as np

from optuna_ising._util import Array
from optuna_ising.decomposition.packed import row_blocks

# An exact weight costs 64 bits, and each bit elsewhere cuts the squared error by 2·ln 2 weights'
# worth. So it pays from 89 times the mean square.
_MEAN_SQUARES = 89
_WEIGHTS_AN_OUTLIER = 1024  # at least, which caps their cost at 1/16 bit a weight


def find_outliers(W: Array, size: float) -> Array:
    """Their places, counted along the rows, in order. `size` is max |W|."""
    blocks, most = list(row_blocks(*W.shape)), W.size // _WEIGHTS_AN_OUTLIER
    mean_square = sum(np.square(W[rows].astype(float) / size).sum() for rows in blocks) / W.size
    places, squares = [], []
    for rows in blocks:
        block = np.square(W[rows].astype(float) / size).ravel()
        found = np.flatnonzero(block > _MEAN_SQUARES * mean_square)
        places.append(found + rows.start * W.shape[1])
        squares.append(block[found])
    largest = np.argsort(-np.concatenate(squares), kind="stable")[:most]
    return np.sort(np.concatenate(places)[largest]).astype(np.min_scalar_type(max(W.size, 2**16)))
