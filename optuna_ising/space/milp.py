"""An exact search for a feasible point, for when local search finds none."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from optuna_ising._util import Array
from optuna_ising.space.moves import Layout, Rules

TIME_LIMIT = 30.0
_INFEASIBLE = 2  # scipy.optimize.milp's status

_Row = tuple[dict[int, float], float, float]


def solve_exactly(
    layout: Layout, rules: Rules, template: Array, excluded: Iterable[tuple[Array, Array]]
) -> Array | None:
    """A feasible point, or None if there is provably none.

    It has `template`'s fixed digits, and differs within `mask` from each `(mask, point)` excluded.
    There is one 0/1 variable per option, and one per product of two options that a rule needs.
    """
    from scipy import optimize, sparse

    starts = layout.option_start
    rows: list[_Row] = [
        (dict.fromkeys(range(starts[d], starts[d + 1]), 1.0), 1, 1) for d in range(len(template))
    ]
    rows += [({starts[d] + int(template[d]): 1.0}, 1, 1) for d in np.flatnonzero(~layout.free)]
    for mask, point in excluded:
        rows.append((dict.fromkeys((starts[:-1] + point)[mask], 1.0), 0, mask.sum() - 1))
    n_columns = _add_rules(rows, layout, rules)

    matrix = sparse.lil_array((len(rows), n_columns))
    for index, (coefficients, _, _) in enumerate(rows):
        matrix[index, list(coefficients)] = list(coefficients.values())
    result = optimize.milp(
        np.zeros(n_columns),
        integrality=np.ones(n_columns),
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(matrix, [r[1] for r in rows], [r[2] for r in rows]),
        options={"time_limit": TIME_LIMIT},
    )
    if result.status == _INFEASIBLE:
        return None
    if result.x is None:
        raise TimeoutError(f"no point that meets the constraints was found in {TIME_LIMIT:.0f} s")
    chosen = np.flatnonzero(result.x[: starts[-1]] > 0.5)
    return (chosen - starts[:-1]).astype(np.uint8)


def _add_rules(rows: list[_Row], layout: Layout, rules: Rules) -> int:
    """Append the rules as linear rows, and return the number of 0/1 variables."""
    m = len(layout.option_digit)
    one = -1  # stands for the constant among the options
    parts = [[(one, base)] for base in rules.base]
    for option in map(int, np.flatnonzero(layout.option_value)):
        variable = layout.variable[layout.option_digit[option]]
        parts[variable].append((option, layout.option_value[option]))
    sums: list[dict[int, float]] = [defaultdict(float, {one: c}) for c in rules.constant]
    products: dict[tuple[int, int], int] = {}

    def add(rule: int, bias: float, left: list, right: list) -> None:
        for a, a_value in left:
            for b, b_value in right:
                if a == b or one in (a, b):
                    column = max(a, b)
                else:
                    column = products.setdefault((min(a, b), max(a, b)), m + len(products))
                sums[rule][column] += bias * a_value * b_value

    for u, own in enumerate(parts):
        for rule in map(int, np.flatnonzero(rules.linear[u])):
            add(rule, rules.linear[u, rule], own, [(one, 1.0)])
        for rule in map(int, np.flatnonzero(rules.square[u])):
            add(rule, rules.square[u, rule], own, own)
        for term in range(rules.term_start[u], rules.term_start[u + 1]):
            if u < rules.term_other[term]:
                other = parts[rules.term_other[term]]
                add(rules.term_rule[term], rules.term_bias[term], own, other)
    for (a, b), column in products.items():
        rows.append(({a: 1.0, b: 1.0, column: -2.0}, 0, 1))  # column = a AND b
    for coefficients, equality in zip(sums, rules.equality, strict=True):
        # The solver's tolerance is absolute, so the smallest coefficient must stand clear of it.
        bound = -coefficients.pop(one)
        unit = min((abs(c) for c in coefficients.values() if abs(c) > 1e-12), default=1.0)
        scaled = {column: c / unit for column, c in coefficients.items()}
        rows.append((scaled, bound / unit if equality else -np.inf, bound / unit))
    return m + len(products)
