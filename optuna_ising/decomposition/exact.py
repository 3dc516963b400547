"""The optimal decomposition, by enumeration.

The error depends only on G = WWᵀ and on the set of M's columns up to sign, so N = 8, K = 3 has
C(128, 3) cases, not 2²⁴. A column m captures rᵀGr/rᵀr, where r is m less its part in the span of
the columns before it. Both terms are kept for every m and updated as the search goes deeper.
"""

from __future__ import annotations

import math

import numba
import numpy as np
from numpy.typing import ArrayLike

from optuna_ising._util import Array
from optuna_ising.decomposition.matrix import all_columns, checked, count_columns, unit_factor
from optuna_ising.decomposition.result import Decomposition, with_best_C

# In multiply-adds if nothing can be pruned: about a minute. It admits ternary 8 × 3.
MAX_WORK = 6e10
_MAX_COLUMNS = 2**21
# Errors closer than this are one solution: different columns can span the same space.
_TIE = 1e-11


def work(n_rows: int, rank: int, ternary: bool) -> float:
    """An upper bound on the cost of `exact`."""
    if n_rows > 64 or (count := count_columns(n_rows, ternary)) > _MAX_COLUMNS:
        return math.inf
    return sum(
        float(math.comb(count, depth)) * (n_rows if depth == rank else 8 * n_rows**2)
        for depth in range(1, rank + 1)
    )


def exact(W: ArrayLike, rank: int, ternary: bool = False) -> Decomposition:
    """The decomposition of least error. Sizes that could take over a minute are refused."""
    return two_best(W, rank, ternary)[0]


def two_best(W: ArrayLike, rank: int, ternary: bool = False) -> tuple[Decomposition, Decomposition]:
    """The optimum, and the best decomposition with a larger error (the optimum again if none)."""
    W, rank = checked(W, rank)
    if work(len(W), rank, ternary) > MAX_WORK:
        fits = [rows for rows in range(rank, 64) if work(rows, rank, ternary) <= MAX_WORK]
        limit = f"at most {fits[-1]} rows" if fits else "no matrix"
        raise ValueError(
            f"exact cannot finish {len(W)} rows at rank {rank}: at that rank it takes {limit}"
        )
    factor, columns = unit_factor(W), all_columns(len(W), ternary)
    chosen = np.zeros((2, rank), np.int64)
    captured = np.full(2, -1.0)
    G = factor @ factor.T
    # One first column at a time, so that Ctrl-C is heard between them.
    energy, length = np.empty((2, rank, columns.shape[1]))
    _measure(G, columns, energy[0], length[0])
    for first in range(columns.shape[1] - rank + 1) if rank > 1 else [-1]:
        _search(G, columns, energy, length, first, chosen, captured)
    best, second = (with_best_C(W, columns[:, indices], ternary) for indices in chosen)
    return best, second if captured[1] >= 0 else best


@numba.njit(cache=True, fastmath=True)
def _measure(G: Array, columns: Array, energy: Array, length: Array) -> None:
    for c in range(columns.shape[1]):
        energy[c] = length[c] = 0.0
        for i in range(len(G)):
            length[c] += columns[i, c] * columns[i, c]
            for j in range(len(G)):
                energy[c] += columns[i, c] * G[i, j] * columns[j, c]


@numba.njit(cache=True, fastmath=True)
def _search(
    G: Array, columns: Array, energy: Array, length: Array, first: int, chosen: Array, top: Array
) -> None:
    """Try every set whose lowest column is `first`, keeping the two best in `chosen` and `top`."""
    (n, count), rank = columns.shape, len(energy)
    left = np.empty((rank, n, n))  # G with the chosen directions projected out
    for i in range(n):
        for j in range(n):
            left[0, i, j] = G[i, j]
    basis, pull = np.empty((rank, n)), np.empty(n)
    along, across = np.empty(count), np.empty(count)
    total, path = np.zeros(rank), np.zeros(rank, np.int64)
    depth, path[0] = 0, first - 1 if rank > 1 else -1
    while depth >= 0:
        if depth == rank - 1:
            for c in range(path[depth] + 1, count):
                needed = (top[1] + _TIE - total[depth]) * length[depth, c]
                if energy[depth, c] > needed and length[depth, c] > 1e-9:
                    path[depth] = c
                    _keep(total[depth] + energy[depth, c] / length[depth, c], path, chosen, top)
            depth -= 1
            continue
        c = path[depth] = path[depth] + 1
        if c >= count or (depth == 0 and c > first):
            depth -= 1
            continue
        if length[depth, c] < 1e-9:  # dependent: an independent column would do no worse
            continue
        q = basis[depth]
        for i in range(n):
            q[i] = columns[i, c]
        for earlier in range(depth):
            overlap = 0.0
            for i in range(n):
                overlap += basis[earlier, i] * q[i]
            for i in range(n):
                q[i] -= overlap * basis[earlier, i]
        gain, norm = energy[depth, c] / length[depth, c], np.sqrt(length[depth, c])
        for i in range(n):
            q[i] /= norm
        for i in range(n):
            pull[i] = 0.0
            for j in range(n):
                pull[i] += left[depth, i, j] * q[j]
        power = 0.0
        for i in range(n):
            for j in range(n):
                entry = left[depth, i, j] - q[i] * pull[j] - pull[i] * q[j] + gain * q[i] * q[j]
                left[depth + 1, i, j] = entry
                power += entry * entry
        total[depth + 1] = total[depth] + gain
        # k more directions capture at most √k times the Frobenius norm of what is left.
        if total[depth + 1] + np.sqrt((rank - depth - 1) * power) < top[1] + _TIE:
            continue
        u, v = along[c + 1 :], across[c + 1 :]
        u[:], v[:] = 0.0, 0.0
        for i in range(n):
            row = columns[i, c + 1 :]
            for k in range(len(row)):
                u[k] += q[i] * row[k]
                v[k] += pull[i] * row[k]
        for k in range(len(u)):
            length[depth + 1, c + 1 + k] = length[depth, c + 1 + k] - u[k] * u[k]
            energy[depth + 1, c + 1 + k] = energy[depth, c + 1 + k] + u[k] * (
                gain * u[k] - 2 * v[k]
            )
        depth += 1
        path[depth] = c


@numba.njit(cache=True)
def _keep(captured: float, path: Array, chosen: Array, top: Array) -> None:
    if abs(captured - top[0]) <= _TIE:
        return
    place = 0 if captured > top[0] else 1
    if place == 0:
        top[1] = top[0]
    top[place] = captured
    for k in range(len(path)):
        if place == 0:
            chosen[1, k] = chosen[0, k]
        chosen[place, k] = path[k]
