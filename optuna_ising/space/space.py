"""A whole search space: parameters ↔ points ↔ spins.

A point is the digits of all parameters, as bytes or as a row of uint8. Any point is valid;
a row of spins is valid only if each digit's spins form a domain wall or are one-hot.
"""

from __future__ import annotations

import itertools
import re
import zlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution

from optuna_ising._util import Array
from optuna_ising.space.parameter import Encoding, Parameter


def _natural_order(name: str) -> tuple[list[Any], str]:
    parts = re.split(r"([0-9]{1,18})", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


class Space:
    def __init__(
        self,
        distributions: Mapping[str, BaseDistribution],
        encoding: Encoding,
        constrained: Collection[str] = (),
    ) -> None:
        # Sorted, so that every worker numbers the spins alike.
        self.distributions = {
            name: distributions[name] for name in sorted(distributions, key=_natural_order)
        }
        self.parameters = {
            name: Parameter(name, distribution, encoding, additive=name in constrained)
            for name, distribution in self.distributions.items()
        }
        self.digits_of: dict[str, slice] = {}
        radices: list[int] = []
        spins: list[tuple[int, int, int]] = []
        for name, parameter in self.parameters.items():
            self.digits_of[name] = slice(len(radices), len(radices) + len(parameter.offsets))
            for radix in map(len, parameter.offsets):
                spins += [(len(radices), *span) for span in parameter.spin_ranges(radix)]
                radices.append(radix)
        self.radices = np.array(radices, dtype=np.int64)
        # Spin j is up when spin_low[j] ≤ point[spin_digit[j]] ≤ spin_high[j].
        table = np.array(spins, dtype=np.int64).reshape(-1, 3).T.copy()
        self.spin_digit, self.spin_low, self.spin_high = table
        self.spin_start = np.searchsorted(self.spin_digit, np.arange(len(radices) + 1))
        self.n_digits, self.n_spins = len(radices), len(spins)
        self.is_binary = self.n_digits == self.n_spins
        self.one_hot = np.diff(self.spin_start) == self.radices
        self._split = [name for name, p in self.parameters.items() if len(p.offsets) > 1]
        self.fingerprint = zlib.crc32(repr((self.distributions, encoding, radices)).encode())

    def encode(self, params: Mapping[str, Any]) -> tuple[bytes, bool]:
        """The nearest point, and whether it is exact. Missing parameters get digits of zero."""
        pairs = [
            parameter.encode(params[name])
            if name in params
            else (bytes(len(parameter.offsets)), True)
            for name, parameter in self.parameters.items()
        ]
        digits, exact = zip(*pairs, strict=True) if pairs else ((), ())
        return b"".join(digits), all(exact)

    def decode(self, point: bytes) -> dict[str, Any]:
        digits_of = self.digits_of
        return {name: p.decode(point[digits_of[name]]) for name, p in self.parameters.items()}

    def rows(self, points: Collection[bytes]) -> Array:
        return np.frombuffer(b"".join(points), np.uint8).reshape(len(points), self.n_digits)

    def canonical(self, points: Array) -> Array:
        """Rewrite in place the split parameters, whose top levels can be spelt in two ways."""
        for name, row in itertools.product(self._split, points) if self._split else ():
            parameter, digits = self.parameters[name], row[self.digits_of[name]]
            if digits[0] == len(parameter.offsets[0]) - 2:
                digits[:] = list(parameter.encode(parameter.decode(digits.tobytes()))[0])
        return points

    def to_spins(self, points: Array) -> Array:
        if self.is_binary:
            return 2.0 * points - 1.0
        digits = points[..., self.spin_digit]
        return np.where((self.spin_low <= digits) & (digits <= self.spin_high), 1.0, -1.0)

    def from_spins(self, states: Array) -> Array:
        """The points of valid states, and a point close by for each invalid one."""
        up = states > 0
        if self.is_binary:
            return up.astype(np.uint8)
        starts = self.spin_start[:-1]
        wall = np.add.reduceat(up.astype(np.int64), starts, axis=-1)
        hot = np.maximum.reduceat(up * self.spin_low, starts, axis=-1)
        return np.where(self.one_hot, hot, wall).astype(np.uint8)

    def mask(self, names: Collection[str]) -> Array:
        """Which digits belong to these parameters."""
        mask = np.zeros(self.n_digits, dtype=bool)
        for name in names:
            mask[self.digits_of[name]] = True
        return mask
