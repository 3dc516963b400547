"""Known constraints: dimod comparisons over parameter names."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from optuna_ising._util import Array
from optuna_ising.space.moves import Rules
from optuna_ising.space.space import Space

if TYPE_CHECKING:
    from dimod.sym import Comparison

# dimod's default upper bounds are 2⁵³ − 1 and 1e30: they say nothing of the parameter.
_NO_BOUND = 1e15
_ROUNDING = 1e-12


class Constraints:
    """Each comparison as g(v) ≤ 0 or g(v) = 0, with v the values of the parameters in `names`."""

    def __init__(self, comparisons: Iterable[Comparison] | None = None) -> None:
        self.names: dict[str, int] = {}
        # What the dimod variables say of each parameter, for use until it has been suggested.
        self.declared: dict[str, BaseDistribution] = {}
        self._two_valued: dict[str, tuple[int, int]] = {}
        self._constant: list[float] = []
        self._equality: list[bool] = []
        self._linear: list[tuple[int, int, float]] = []
        self._quadratic: list[tuple[int, int, int, float]] = []
        if comparisons is not None:
            for comparison in comparisons if isinstance(comparisons, Iterable) else [comparisons]:
                self._add(comparison)

    def __len__(self) -> int:
        return len(self._constant)

    def _add(self, comparison: Comparison) -> None:
        import dimod
        from dimod.sym import Comparison, Sense

        rule = len(self)
        if not isinstance(comparison, Comparison):
            raise TypeError(
                f"constraint {rule} is {comparison!r}, not a dimod comparison with a number on "
                "the right, such as dimod.Binary('a') - dimod.Binary('b') <= 0"
            )
        model: Any = comparison.lhs
        if isinstance(model, dimod.BinaryQuadraticModel):
            model = dimod.QuadraticModel.from_bqm(model)
        biases = [model.offset, comparison.rhs, *model.linear.values(), *model.quadratic.values()]
        if not all(map(math.isfinite, biases)):
            raise ValueError(f"constraint {rule} has a NaN or infinite coefficient")
        for name in model.variables:
            if not isinstance(name, str):
                raise ValueError(f"constraint {rule} names {name!r}; parameter names are strings")
            self.names.setdefault(name, len(self.names))
            self._declare(name, model)
        sign = -1.0 if comparison.sense is Sense.Ge else 1.0
        index = self.names
        self._constant.append(sign * (model.offset - comparison.rhs))
        self._equality.append(comparison.sense is Sense.Eq)
        self._linear += [(rule, index[u], sign * bias) for u, bias in model.linear.items()]
        self._quadratic += [
            (rule, index[u], index[v], sign * bias) for (u, v), bias in model.quadratic.items()
        ]

    def _declare(self, name: str, model: Any) -> None:
        kind, low, high = model.vartype(name).name, model.lower_bound(name), model.upper_bound(name)
        if kind in ("BINARY", "SPIN"):
            self._two_valued[name] = (int(low), 1)
            self.declared[name] = IntDistribution(int(low), 1, step=1 - int(low))
        elif high - low < _NO_BOUND:
            self.declared[name] = (
                IntDistribution(math.ceil(low), math.floor(high))
                if kind == "INTEGER"
                else FloatDistribution(low, high)
            )

    def compile(self, space: Space, fixed: Mapping[str, Any]) -> tuple[Rules, Array, Array]:
        """The rules over `space`, each option's value, and each digit's variable."""
        starts = np.concatenate([[0], np.cumsum(space.radices)])
        option_value, variable = np.zeros(starts[-1]), np.full(space.n_digits, -1)
        base, reach = np.zeros(len(self.names)), np.zeros(len(self.names))
        for name, index in self.names.items():
            if name in fixed:  # as given, on the grid or not
                base[index] = reach[index] = float(fixed[name])
                continue
            self._check_values(name, space)
            base[index], rows = space.parameters[name].digit_values()
            digits = space.digits_of[name]
            variable[digits] = index
            option_value[starts[digits.start] : starts[digits.stop]] = np.concatenate([[], *rows])
            reach[index] = abs(base[index]) + sum(map(max, rows))
        return self._rules(base, np.abs(reach)), option_value, variable

    def _check_values(self, name: str, space: Space) -> None:
        parameter, allowed = space.parameters[name], self._two_valued.get(name)
        if allowed and any(
            parameter.value(level) not in allowed for level in range(min(parameter.n_levels, 3))
        ):
            raise ValueError(
                f"a constraint takes {name!r} to be {allowed[0]} or 1, but it is suggested from "
                f"{parameter.distribution}; use dimod.Binary for 0/1, dimod.Spin for ±1 and "
                "dimod.Integer or dimod.Real for other numbers"
            )

    def _rules(self, base: Array, reach: Array) -> Rules:
        linear, square = np.zeros((2, len(base), len(self)))
        size, largest_term = np.abs(self._constant), np.zeros(len(self))
        products = []
        for rule, u, bias in self._linear:
            linear[u, rule] += bias
            size[rule] += abs(bias) * reach[u]
            largest_term[rule] = max(largest_term[rule], abs(bias) * reach[u])
        for rule, u, v, bias in self._quadratic:
            size[rule] += abs(bias) * reach[u] * reach[v]
            largest_term[rule] = max(largest_term[rule], abs(bias) * reach[u] * reach[v])
            if u == v:
                square[u, rule] += bias
            else:
                products += [(u, v, rule, bias), (v, u, rule, bias)]
        # In units of its largest term, so that no rule drowns the others in a repair.
        unit = np.where(largest_term > 0, largest_term, 1.0)
        terms = np.array(sorted(products)).reshape(-1, 4)
        owner, other, rule_of = terms[:, :3].T.astype(np.int64, order="C")
        return Rules(
            base=base,
            constant=np.array(self._constant) / unit,
            linear=linear / unit,
            square=square / unit,
            term_start=np.searchsorted(owner, np.arange(len(base) + 1)),
            term_other=other,
            term_rule=rule_of,
            term_bias=terms[:, 3] / unit[rule_of],
            equality=np.array(self._equality, dtype=bool),
            tolerance=_ROUNDING * size / unit,
        )
