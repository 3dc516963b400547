"""Compiled local search over points: a move gives one digit another option.

d digits, m options in all, n spins, P constrained parameters, C constraints ("rules").
Rule c is g_c(v) ≤ 0 or g_c(v) = 0, with g quadratic in the parameters' values v.
"""

from __future__ import annotations

from typing import NamedTuple

import numba
import numpy as np

from optuna_ising._util import Array

# Pairs are tried from this many of the best first moves, which keeps large spaces linear in m.
_FIRST_MOVES = 32


class Layout(NamedTuple):
    option_start: Array  # (d + 1,) where each digit's options begin
    option_digit: Array  # (m,)
    option_value: Array  # (m,) what the option adds to its parameter's value
    spin_start: Array  # (d + 1,)
    spin_low: Array  # (n,)
    spin_high: Array  # (n,)
    free: Array  # (d,) False for digits that the user has fixed
    variable: Array  # (d,) index into v, or −1


class Rules(NamedTuple):
    base: Array  # (P,) v before any option is added
    constant: Array  # (C,)
    linear: Array  # (P, C)
    square: Array  # (P, C)
    term_start: Array  # (P + 1,) products of two variables, listed under both
    term_other: Array
    term_rule: Array
    term_bias: Array
    equality: Array  # (C,)
    tolerance: Array  # (C,)


class _Walker(NamedTuple):
    point: Array
    x: Array
    field: Array  # ∂E/∂x
    g: Array
    slope: Array  # (P, C) ∂g/∂v


@numba.njit(cache=True)
def _shift(rules: Rules, walker: _Walker, variable: int, change: float) -> None:
    for rule in range(len(walker.g)):
        curve = rules.square[variable, rule] * change
        walker.g[rule] += (walker.slope[variable, rule] + curve) * change
        walker.slope[variable, rule] += 2.0 * curve
    for term in range(rules.term_start[variable], rules.term_start[variable + 1]):
        walker.slope[rules.term_other[term], rules.term_rule[term]] += (
            rules.term_bias[term] * change
        )


@numba.njit(cache=True, fastmath=True)
def _start(layout: Layout, rules: Rules, h: Array, J: Array, point: Array) -> _Walker:
    n = len(h)
    walker = _Walker(point, np.empty(n), h.copy(), rules.constant.copy(), rules.linear.copy())
    x, values = walker.x, rules.base.copy()
    for digit in range(len(point)):
        for i in range(layout.spin_start[digit], layout.spin_start[digit + 1]):
            x[i] = 1.0 if layout.spin_low[i] <= point[digit] <= layout.spin_high[i] else -1.0
        if layout.variable[digit] >= 0:
            option = layout.option_start[digit] + point[digit]
            values[layout.variable[digit]] += layout.option_value[option]
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += J[i, j] * x[j]
        walker.field[i] += 2.0 * total
    for variable in range(len(values)):
        _shift(rules, walker, variable, values[variable])
    return walker


@numba.njit(cache=True)
def _move(layout: Layout, rules: Rules, J: Array, walker: _Walker, option: int) -> int:
    """Make the move and return the one that undoes it."""
    digit = layout.option_digit[option]
    level = option - layout.option_start[digit]
    previous = layout.option_start[digit] + walker.point[digit]
    walker.point[digit] = level
    x, field = walker.x, walker.field
    for i in range(layout.spin_start[digit], layout.spin_start[digit + 1]):
        if (layout.spin_low[i] <= level <= layout.spin_high[i]) != (x[i] > 0):
            x[i] = -x[i]
            step = 4.0 * x[i]
            for j in range(len(x)):
                field[j] += step * J[i, j]
    if layout.variable[digit] >= 0:
        change = layout.option_value[option] - layout.option_value[previous]
        _shift(rules, walker, layout.variable[digit], change)
    return previous


@numba.njit(cache=True, inline="always")
def _excess(g: float, equality: bool, tolerance: float) -> float:
    size = abs(g) if equality else g
    return size if size > tolerance else 0.0


@numba.njit(cache=True)
def _violation(rules: Rules, walker: _Walker) -> float:
    total = 0.0
    for rule in range(len(walker.g)):
        total += _excess(walker.g[rule], rules.equality[rule], rules.tolerance[rule])
    return total


@numba.njit(cache=True)
def _scan(
    layout: Layout, rules: Rules, J: Array, walker: _Walker, rise: Array, violation: Array
) -> None:
    """Fill in each move's change of energy, and the violation after it; inf if it is no move."""
    point, x, field, g, slope = walker
    option_start, _, option_value, spin_start, low, high, free, variables = layout
    square, equality, tolerance = rules.square, rules.equality, rules.tolerance
    unchanged = _violation(rules, walker)
    flips = np.empty(len(x), np.int64)
    for digit in range(len(point)):
        first, variable = option_start[digit], variables[digit]
        for option in range(first, option_start[digit + 1]):
            level = option - first
            if level == point[digit] or not free[digit]:
                rise[option] = violation[option] = np.inf
                continue
            change, count = 0.0, 0
            for i in range(spin_start[digit], spin_start[digit + 1]):
                if (low[i] <= level <= high[i]) != (x[i] > 0):
                    change -= 2.0 * x[i] * field[i]
                    for k in range(count):
                        change += 8.0 * J[i, flips[k]] * x[i] * x[flips[k]]
                    flips[count] = i
                    count += 1
            total = unchanged
            if variable >= 0:
                total, step = 0.0, option_value[option] - option_value[first + point[digit]]
                for rule in range(len(g)):
                    after = g[rule] + (slope[variable, rule] + square[variable, rule] * step) * step
                    total += _excess(after, equality[rule], tolerance[rule])
            rise[option], violation[option] = change, total


@numba.njit(cache=True)
def _scan_pairs(
    layout: Layout, rules: Rules, J: Array, walker: _Walker, rise: Array
) -> tuple[Array, Array, Array]:
    """The best first moves, and the energy change and violation of each second move after each."""
    m = len(rise)
    waiting = rise.copy()
    firsts = np.zeros(min(_FIRST_MOVES, m), np.int64)
    rises, violations = np.full((len(firsts), m), np.inf), np.full((len(firsts), m), np.inf)
    for row in range(len(firsts)):
        first = firsts[row] = int(waiting.argmin())
        if waiting[first] == np.inf:
            break
        undo = _move(layout, rules, J, walker, first)
        _scan(layout, rules, J, walker, rises[row], violations[row])
        _move(layout, rules, J, walker, undo)
        waiting[first] = np.inf
        for second in range(m):
            rises[row, second] += rise[first]
            same_digit = layout.option_digit[second] == layout.option_digit[first]
            if same_digit or waiting[second] == np.inf:  # or listed in the other order
                rises[row, second] = violations[row, second] = np.inf
    return firsts, rises, violations


@numba.njit(cache=True, nogil=True)
def feasible_moves(
    layout: Layout, rules: Rules, h: Array, J: Array, point: Array
) -> tuple[Array, Array, Array]:
    """Energy changes of single moves (m,), the first moves, and those of pairs (firsts, m).

    A move that ends outside the constraints has a change of inf.
    """
    walker = _start(layout, rules, h, J, point.copy())
    m = len(layout.option_digit)
    rise, violation = np.empty(m), np.empty(m)
    _scan(layout, rules, J, walker, rise, violation)
    firsts, rises, violations = _scan_pairs(layout, rules, J, walker, rise)
    for option in range(m):
        if violation[option] > 0:
            rise[option] = np.inf
        for row in range(len(firsts)):
            if violations[row, option] > 0:
                rises[row, option] = np.inf
    return rise, firsts, rises


@numba.njit(cache=True)
def _best_move(rise: Array, violation: Array, now: float) -> int:
    """The cheapest repair per unit of violation or, if there is none left, the steepest fall."""
    best, best_cost = -1, np.inf if now > 0 else -1e-9
    for move in range(len(rise)):
        if violation[move] <= now * (1 - 1e-9):
            cost = rise[move] / (now - violation[move]) if now > 0 else rise[move]
            if cost < best_cost:
                best, best_cost = move, cost
    return best


@numba.njit(cache=True, nogil=True)
def settle(
    layout: Layout, rules: Rules, h: Array, J: Array, point: Array, kicks: Array, descend: bool
) -> bool:
    """Move `point` inside the constraints and, with `descend`, on to a local minimum there.

    A repair that is stuck makes the next move of `kicks`. Returns whether it ended feasible.
    """
    walker = _start(layout, rules, h, J, point)
    m = len(layout.option_digit)
    rise, violation = np.empty(m), np.empty(m)
    kicked = 0
    for _ in range(4 * m + 8 * len(kicks)):
        now = _violation(rules, walker)
        if now == 0 and not descend:
            break
        _scan(layout, rules, J, walker, rise, violation)
        move = _best_move(rise, violation, now)
        # An equality is kept only by two moves at once.
        if move < 0 and len(walker.g) > 0:
            firsts, rises, violations = _scan_pairs(layout, rules, J, walker, rise)
            pair = _best_move(rises.ravel(), violations.ravel(), now)
            if pair >= 0:
                _move(layout, rules, J, walker, firsts[pair // m])
                move = pair % m
        if move >= 0:
            _move(layout, rules, J, walker, move)
        elif now > 0 and kicked + 3 <= len(kicks):
            for kick in range(kicked, kicked + 3):  # two would be undone by the next pair
                _move(layout, rules, J, walker, kicks[kick])
            kicked += 3
        else:
            break
    # Judged afresh, free of the rounding that the walk has gathered.
    return _violation(rules, _start(layout, rules, h, J, point)) == 0
