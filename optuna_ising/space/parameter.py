"""One Optuna parameter as a short string of digits.

A parameter takes one of `n_levels` values. Its level is the sum of one offset per digit, so
every string of digits is a valid value. Few levels need one digit; more are split, coarse first.
"""

from __future__ import annotations

import bisect
import contextlib
import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

DEFAULT_GRID_SIZE = 17
MAX_RADIX = 256  # a digit is stored in one byte


@dataclass(frozen=True)
class Encoding:
    """How parameters become spins. benchmarks/studies.py compares the choices.

    A digit of r options is r one-hot spins, or a domain wall of r − 1 spins (digit ≥ 1, ≥ 2, …).
    """

    grid_size: int = DEFAULT_GRID_SIZE
    ordered_radix: int = 17
    ordered_one_hot: bool = False
    categorical_radix: int = 32
    categorical_one_hot: bool = True


class Parameter:
    def __init__(
        self, name: str, distribution: BaseDistribution, encoding: Encoding, additive: bool = False
    ) -> None:
        """`additive` asks that the value be a sum over the digits, as constraints need."""
        self.name, self.distribution = name, distribution
        self._table: list[Any] | None = None
        self._low: float = 0
        self._step: float = 0
        if isinstance(distribution, CategoricalDistribution):
            self._table = _distinct_choices(distribution)
            radix, self.one_hot = encoding.categorical_radix, encoding.categorical_one_hot
        elif isinstance(distribution, IntDistribution | FloatDistribution):
            self._lay_grid(distribution, encoding.grid_size)
            radix, self.one_hot = encoding.ordered_radix, encoding.ordered_one_hot
        else:
            raise TypeError(f"parameter {name!r} has an unsupported distribution: {distribution}")
        if self._table is not None:
            self.n_levels = len(self._table)
            if additive:
                radix = MAX_RADIX
        self.offsets = _digit_offsets(self.n_levels, radix)
        if additive and self._table is not None and len(self.offsets) > 1:
            raise ValueError(
                f"constrained parameter {name!r} has {self.n_levels} unevenly spaced values; "
                f"the limit is {MAX_RADIX}"
            )
        self._digits_of: dict[Any, tuple[bytes, bool]] = {}
        self._value_of: dict[bytes, Any] = {}
        if len(self.offsets) == 1:
            for level in range(self.n_levels):
                self._value_of[bytes([level])] = self.value(level)
                with contextlib.suppress(TypeError):  # a choice may be unhashable
                    self._digits_of[self.value(level)] = (bytes([level]), True)

    def _lay_grid(self, distribution: IntDistribution | FloatDistribution, grid_size: int) -> None:
        low, high, step = distribution.low, distribution.high, distribution.step
        self._low, self._high = low, high
        if distribution.single():
            self.n_levels, self._step = 1, 1
        elif distribution.log and (step is None or high - low >= grid_size):
            grid = np.geomspace(low, high, grid_size).clip(low, high).tolist()
            self._table = sorted(set(grid if step is None else map(round, grid)))
        elif step is None:
            self.n_levels, self._step = grid_size, high / (grid_size - 1) - low / (grid_size - 1)
        elif isinstance(distribution, IntDistribution):
            self.n_levels, self._step = int((high - low) // step) + 1, step
        else:
            self.n_levels, self._step = round((high - low) / step) + 1, step

    @property
    def n_spins(self) -> int:
        return sum(len(self.spin_ranges(len(offsets))) for offsets in self.offsets)

    def spin_ranges(self, radix: int) -> list[tuple[int, int]]:
        """For each spin of a digit, the first and last option that turn it up."""
        if self.one_hot and radix > 2:
            return [(option, option) for option in range(radix)]
        return [(option, radix - 1) for option in range(1, radix)]

    def value(self, level: int) -> Any:
        if self._table is not None:
            return self._table[level]
        if level == self.n_levels - 1:
            return self._high
        return self._low + level * self._step

    def decode(self, digits: bytes) -> Any:
        if self._value_of:
            return self._value_of[digits]
        return self.value(sum(row[d] for row, d in zip(self.offsets, digits, strict=True)))

    def encode(self, value: Any) -> tuple[bytes, bool]:
        """The digits of the nearest level, and whether that level is `value` itself."""
        try:
            return self._digits_of[value]
        except (KeyError, TypeError):
            level, exact = self._nearest_level(value)
        digits = bytearray()
        for offsets in self.offsets:
            digits.append(bisect.bisect_right(offsets, level) - 1)
            level -= offsets[digits[-1]]
        return bytes(digits), exact

    def _nearest_level(self, value: Any) -> tuple[int, bool]:
        try:
            internal = self.distribution.to_internal_repr(value)
        except ValueError:
            return 0, False
        if isinstance(self.distribution, CategoricalDistribution):
            assert self._table is not None
            return self._table.index(self.distribution.choices[int(internal)]), True
        if self._table is not None:
            level = int(np.abs(np.log(np.array(self._table, float)) - math.log(internal)).argmin())
            return level, math.isclose(self._table[level], internal, rel_tol=1e-12)
        position = (internal - self._low) / self._step
        level = round(min(max(position, 0), self.n_levels - 1))
        return level, abs(position - level) < 1e-8

    def digit_values(self) -> tuple[float, list[list[float]]]:
        """A base, and what each option of each digit adds to it to make the value."""
        if self._table is None:
            return self._low, [[self._step * offset for offset in row] for row in self.offsets]
        if not all(map(_is_number, self._table)):
            raise ValueError(
                f"a constraint names {self.name!r}, whose choices are not all numbers or booleans"
            )
        base = float(self._table[0])
        return base, [[float(value) - base for value in self._table] for _ in self.offsets]


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and math.isfinite(value)


def _distinct_choices(distribution: CategoricalDistribution) -> list[Any]:
    choices = [
        choice
        for index, choice in enumerate(distribution.choices)
        if distribution.to_internal_repr(choice) == index
    ]
    # Sorted, so that True and 1 are "up" however the user listed them.
    return sorted(choices) if all(map(_is_number, choices)) else choices


def _digit_offsets(n_levels: int, max_radix: int) -> list[list[int]]:
    n_digits = 0
    while max_radix**n_digits < n_levels:
        n_digits += 1
    radix = next(r for r in range(2, max_radix + 1) if r**n_digits >= n_levels)
    digits = []
    for power in range(n_digits):
        place = radix**power
        # The coarsest digit's last offset stops short, so that no sum passes the last level.
        steps = range(0, min(place * radix, n_levels), place)
        digits.append([min(offset, n_levels - place) for offset in steps])
    return digits[::-1]
