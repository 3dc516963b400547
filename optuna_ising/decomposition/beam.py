"""The row m of M for each piece w: many small Ising problems that share J = CCᵀ.

Up to a constant ‖w − mC‖² + λ‖m‖² = ‖z − Am‖², with A lower triangular and z linear in w. Term k
depends on m₀…mₖ alone, so a beam search can decide one entry at a time. The ridge λ makes A
exist when K > D, and λ‖m‖² is taken out again, so the minimum is that of ‖w − mC‖² itself.
"""

from __future__ import annotations

import numba
import numpy as np

from optuna_ising._util import Array
from optuna_ising.decomposition.threads import in_parallel

_BISECTIONS = 6


def max_rank(ternary: bool) -> int:
    """A path through the tree is one 64-bit word."""
    return 32 if ternary else 64


class BeamSearch:
    def __init__(self, C: Array, ternary: bool, ridge: float) -> None:
        rank, self._ternary = len(C), ternary
        covariance = np.linalg.inv(C @ C.T + ridge * np.eye(rank))
        self._order = _surest_first(covariance)
        covariance = covariance[self._order]
        A = np.linalg.inv(np.linalg.cholesky(covariance[:, self._order]))
        self._to_z = (A @ covariance @ C).T.astype(np.float32)
        self._diagonal = A.diagonal().astype(np.float32)
        self._zero_cost = np.float32(ridge)
        # tables[k, b, v]: what byte b of a path adds to term k when it reads v.
        width = 2 if ternary else 1
        fields = np.arange(256)[:, None] >> np.arange(0, 8, width) & (1 << width) - 1
        below = np.pad(np.tril(A, -1), ((0, 0), (0, max_rank(ternary) - rank)))
        entries = (2 // width) * fields - 1.0
        self._tables = (below.reshape(rank, 8, -1) @ entries.T).astype(np.float32)

    def solve(self, pieces: Array, width: int) -> Array:
        """M, as int8, keeping `width` paths."""
        z, M = pieces @ self._to_z, np.empty((len(pieces), len(self._order)), np.int8)
        shared = self._tables, self._diagonal, self._zero_cost, self._ternary, self._order
        in_parallel(_search, len(z), 1024 // width, z, M, width, *shared)
        return M


def _surest_first(covariance: Array) -> Array:
    """Each next entry is the one that the earlier ones leave least in doubt."""
    remaining, order = covariance.copy(), []
    for _ in covariance:
        order.append(k := int(remaining.diagonal().argmin()))
        remaining -= np.outer(remaining[k], remaining[k] / remaining[k, k])
        remaining[k, k] = np.inf
    return np.array(order)


@numba.njit(cache=True, fastmath=True, inline="always")
def _cutoff(costs: Array, width: int, span: np.float32) -> tuple[np.float32, np.float32]:
    """The least cost, and a level that nearly `width` costs do not pass. `span` is a guess."""
    # Floats of one sign order as their bits do, and integers are what gets vectorised.
    bits = costs.view(np.int32)
    least_bits = bits[0]
    for i in range(len(bits)):
        least_bits = min(least_bits, bits[i])
    least = low = np.int32(least_bits).view(np.float32)
    step, bracketed, steps = span, False, 0
    while steps < _BISECTIONS:
        level, count = np.float32(low + step), np.int32(0)
        for i in range(len(costs)):
            count = np.int32(count + np.int32(costs[i] <= level))
        if count <= width:
            low = level
        bracketed |= bool(count > width)
        step *= np.float32(0.5 if bracketed else 2.0)
        steps += bracketed or bool(step > 1e30)
    return least, low


@numba.njit(cache=True, fastmath=True, nogil=True)
def _search(
    start: int,
    stop: int,
    z: Array,
    M: Array,
    width: int,
    tables: Array,
    diagonal: Array,
    zero_cost: np.float32,
    ternary: bool,
    order: Array,
) -> None:
    rank, field, options = len(diagonal), 1 + ternary, 2 + ternary
    paths, kept = np.zeros(3 * width + 1, np.uint64), np.zeros(3 * width + 1, np.uint64)
    cost, gap = np.empty(3 * width + 1, np.float32), np.empty(width, np.float32)
    children = np.empty(3 * width, np.float32)
    for piece in range(start, stop):
        size, span, paths[0], cost[0] = 1, zero_cost, 0, 0.0
        for k in range(rank):
            gap[:size] = z[piece, k]
            for byte in range((k * field + 7) // 8):
                table, shift = tables[k, byte], np.uint64(8 * byte)
                for i in range(size):
                    gap[i] -= table[np.uint8(paths[i] >> shift)]
            for option in range(options):
                entry = np.float32(option * (3 - field) - 1)
                term, extra = entry * diagonal[k], zero_cost * (np.float32(1) - entry * entry)
                row = children[option * size :]
                for i in range(size):
                    row[i] = cost[i] + (gap[i] - term) * (gap[i] - term) + extra
            level = np.float32(3e38)
            if options * size > width:
                least, level = _cutoff(children[: options * size], width, span)
                span = np.float32(max(1.2 * (level - least), 0.05 * zero_cost))
            count = np.uint64(0)
            for option in range(options):
                mark, row = np.uint64(option) << np.uint64(k * field), children[option * size :]
                for i in range(size):  # without a branch, which could not be predicted
                    kept[count], cost[count] = paths[i] | mark, row[i]
                    count += np.uint64(row[i] <= level)
            paths, kept, size = kept, paths, min(int(np.int64(count)), width)
        best = paths[cost[:size].argmin()]
        for k in range(rank):
            chosen = np.int64(best >> np.uint64(k * field) & np.uint64(2 * field - 1))
            M[piece, order[k]] = chosen * (3 - field) - 1
