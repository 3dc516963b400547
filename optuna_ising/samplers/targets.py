"""Objective values of any scale, with penalties and failures among them, as numbers to fit."""

from __future__ import annotations

import numpy as np

from optuna_ising._util import Array

# A gap this many times the span of all better values is a penalty, not part of the landscape.
_CLIFF = 30.0


def tame(values: Array, pruned: Array | None = None) -> Array:
    """Finite values in the same order, unchanged except where they would blind a model.

    NaN (a failure) and +inf count as the worst value seen, −inf as better than the best. A pruned
    trial's last report is on a scale of its own, so it only places the trial in the worse half.
    """
    usable = np.isfinite(values)
    if pruned is not None and (usable & ~pruned).any():
        usable &= ~pruned
    if usable.all():
        return _flatten_cliff(values)
    if not usable.any():
        return np.where(values < 0, -1.0, 0.0)
    tamed = values.copy()
    known = tamed[usable] = _flatten_cliff(values[usable])
    best, worst = known.min(), known.max()
    # Just past the ends, so that a failure stands out even when all successes are equal.
    margin = (0.05 * worst - 0.05 * best) or 0.05 * abs(worst) or 1.0
    rest = values[~usable]
    filled = np.where(rest == -np.inf, best - margin, worst + margin)
    tamed[~usable] = np.where(np.isfinite(rest), rest.clip(np.median(known), worst), filled)
    return tamed


def _flatten_cliff(values: Array) -> Array:
    """Bring the values above a cliff down to just past those below it, in the same order."""
    if len(values) < 5:
        return values
    ordered = np.sort(values) * 0.25  # differences of the largest floats would overflow
    # A cliff needs a landscape below it: a tenth of the data, in at least three distinct values.
    first = max(2, len(values) // 10)
    spans = ordered[first:-1] - ordered[0]
    steep = (ordered[first + 1 :] - ordered[first:-1]) / _CLIFF > spans
    for index in np.flatnonzero(steep) + first if steep.any() else ():
        below = ordered[: index + 1]
        if np.count_nonzero(np.diff(below) > 1e-13 * np.abs(below[1:])) >= 2:
            edge, span = 4 * below[-1], 4 * spans[index - first]
            above = values > edge
            levels, rank = np.unique(values[above], return_inverse=True)
            flattened = values.copy()
            flattened[above] = edge + span * (0.25 + 0.75 * rank / len(levels))
            return flattened
    return values


def standardise(values: Array) -> tuple[Array, float, float]:
    """y with mean 0 and variance 1, and the centre and scale of values = centre + scale · y."""
    low, high = float(values.min()), float(values.max())
    half_range = high / 2 - low / 2
    if half_range <= 0:
        return np.zeros(len(values)), low, 0.0
    middle = high / 2 + low / 2
    y = (values - middle) / half_range
    mean = float(y.sum()) / len(y)
    y -= mean
    deviation = float(y @ y / len(y)) ** 0.5
    return y / deviation, middle + half_range * mean, half_range * deviation


def excess_over_front(points: Array, front: Array) -> Array:
    """How far each point is behind the front, in its best objective; below 0 if undominated."""
    return (points[:, None, :] - front[None, :, :]).min(axis=2).max(axis=1)


def pareto_rows(objectives: Array) -> Array:
    """Indices of the rows that no other row dominates, one of each tie."""
    remaining, front = np.argsort(objectives.sum(axis=1), kind="stable"), []
    while len(remaining):
        front.append(remaining[0])
        remaining = remaining[(objectives[remaining] < objectives[front[-1]]).any(axis=1)]
    return np.array(front, dtype=np.int64)
