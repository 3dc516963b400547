"""The part of a space that one trial may use: inside the constraints, with some values fixed."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.ising import IsingModel
from optuna_ising.space import moves
from optuna_ising.space.constraints import Constraints
from optuna_ising.space.milp import solve_exactly
from optuna_ising.space.space import Space

_KICKS = 24
_RANDOM_STARTS = 8


class InfeasibleError(ValueError):
    """No point meets the constraints."""


class Region:
    def __init__(self, space: Space, constraints: Constraints, fixed: Mapping[str, Any]) -> None:
        self.space, self.fixed = space, dict(fixed)
        self._constrained = len(constraints) > 0
        self._template = space.rows([space.encode(fixed)[0]])[0]
        self.free = ~space.mask(fixed)
        self._free_spins = self.free[space.spin_digit]
        self._all_free = bool(self.free.all())
        self._rules, option_value, variable = constraints.compile(space, fixed)
        self._layout = moves.Layout(
            option_start=np.concatenate([[0], np.cumsum(space.radices)]),
            option_digit=np.repeat(np.arange(space.n_digits), space.radices),
            option_value=option_value,
            spin_start=space.spin_start,
            spin_low=space.spin_low,
            spin_high=space.spin_high,
            free=self.free,
            variable=variable,
        )
        digit = self._layout.option_digit
        self._option_level = np.arange(len(digit)) - self._layout.option_start[digit]
        self._free_options = np.flatnonzero(self.free[digit])
        self._feasible_point: Array | None = None
        self._exhausted = False

    def for_backend(self, model: IsingModel) -> IsingModel:
        """The model over the free spins, with a penalty on those that spell no digit."""
        if not self.space.is_binary:
            h, J = self._validity_penalty
            # Strong enough to outweigh a typical field, and no more: a high wall freezes annealers.
            field = np.sqrt(model.h**2 + 4 * np.vecdot(model.J, model.J))
            strength = 2 * np.maximum.reduceat(field, self.space.spin_start[:-1])
            strength = strength[self.space.spin_digit]
            model = IsingModel(model.h + strength * h, model.J + strength[:, None] * J)
        if self._all_free:
            return model
        free, held = self._free_spins, self.space.to_spins(self._template) * ~self._free_spins
        return IsingModel((model.h + 2 * model.J @ held)[free], model.J[np.ix_(free, free)])

    @functools.cached_property
    def _validity_penalty(self) -> tuple[Array, Array]:
        space = self.space
        h, J = np.zeros(space.n_spins), np.zeros((space.n_spins, space.n_spins))
        for digit, (start, stop) in enumerate(itertools.pairwise(space.spin_start)):
            if space.one_hot[digit]:  # (number up − 1)²
                h[start:stop] = (stop - start - 2) / 2
                J[start:stop, start:stop] = 1 / 4
            else:  # the number of down spins followed by an up spin
                h[start] -= 1 / 4
                h[stop - 1] += 1 / 4
                J[np.arange(start, stop - 1), np.arange(start + 1, stop)] = -1 / 4
        return h, J

    def from_backend(self, states: Array, model: IsingModel, rng: Rng) -> Array:
        """The feasible points that a backend's states lead to; there may be none."""
        if not self._all_free:
            full = np.tile(self.space.to_spins(self._template), (len(states), 1))
            full[:, self._free_spins] = states
            states = full
        points = self.space.from_spins(states)
        if self.space.is_binary and not self._constrained:
            return points
        return self._settle(np.unique(points, axis=0), model.h, model.J, rng, descend=True)

    def _settle(self, points: Array, h: Array, J: Array, rng: Rng, descend: bool) -> Array:
        options = self._free_options
        kicks = rng.choice(options, (len(points), _KICKS)) if len(options) else options[None]
        feasible = [
            moves.settle(self._layout, self._rules, h, J, point, row, descend)
            for point, row in zip(points, itertools.cycle(kicks))
        ]
        return self.space.canonical(points[np.array(feasible, dtype=bool)])

    def _repair(self, points: Array, rng: Rng) -> Array:
        """Make points feasible, with a random field to choose among the repairs."""
        n = self.space.n_spins
        no_couplings = np.zeros((n, n))
        repaired = [
            self._settle(point[None], rng.standard_normal(n), no_couplings, rng, descend=False)
            for point in points
        ]
        return np.concatenate(repaired)

    def neighbours(self, point: Array, model: IsingModel, singles: int, pairs: int) -> Array:
        """The feasible points of lowest energy that are one move, and two moves, from `point`."""
        point = np.where(self.free, point, self._template)
        rise, firsts, rises = moves.feasible_moves(
            self._layout, self._rules, model.h, model.J, point
        )
        alone = _lowest(rise, singles)
        row, second = np.divmod(_lowest(rises.ravel(), pairs), len(rise))
        points = np.repeat(point[None], len(alone) + len(row), axis=0)
        index = np.arange(len(points))
        for options in (np.concatenate([alone, firsts[row]]), np.concatenate([alone, second])):
            points[index, self._layout.option_digit[options]] = self._option_level[options]
        return self.space.canonical(points)

    def random(self, rng: Rng, around: Array | None = None, share: float = 1.0) -> Array:
        """A few feasible points: at random, or `around` with a `share` of its digits redrawn."""
        shape = (_RANDOM_STARTS, self.space.n_digits)
        points = rng.integers(self.space.radices, size=shape)
        if around is not None:
            points = np.where(rng.random(shape) < share, points, around)
        points = np.where(self.free, points, self._template).astype(np.uint8)
        if not self._constrained:
            return self.space.canonical(points)
        points = self._repair(points, rng)
        return points if len(points) else self._any_feasible(rng)

    def _any_feasible(self, rng: Rng) -> Array:
        if self._feasible_point is None:
            self._feasible_point = self._solve_exactly([], rng)
        if self._feasible_point is None:
            given = f" with the values {self.fixed}" if self.fixed else ""
            raise InfeasibleError(f"the constraints contradict each other or the ranges{given}")
        return self._feasible_point[None]

    def _solve_exactly(self, excluded: list[tuple[Array, Array]], rng: Rng) -> Array | None:
        while self.space.n_digits:
            point = solve_exactly(self._layout, self._rules, self._template, excluded)
            if point is None:
                break
            # It may be feasible only within the solver's tolerance, or a used value spelt anew.
            for settled in self._repair(point[None].copy(), rng):
                if not any((settled == used)[mask].all() for mask, used in excluded):
                    return settled
            excluded.append((np.ones(len(point), dtype=bool), point))
        return None

    def outside(self, used: Iterable[tuple[Array, Array]], rng: Rng) -> Array | None:
        """A feasible point that matches no `(mask, point)` in `used`, or None if none is left."""
        if self._exhausted:
            return None
        try:
            point = self._solve_exactly(list(used), rng)
        except TimeoutError:
            point = None
        self._exhausted = point is None
        return point


def _lowest(values: Array, count: int) -> Array:
    """Indices of up to `count` of the lowest finite values, ties going to the first."""
    finite = np.flatnonzero(values < np.inf)
    if len(finite) <= count:
        return finite
    # A threshold, not argpartition, whose choice among ties depends on the processor.
    threshold = np.partition(values[finite], count)[count]
    below, tied = np.flatnonzero(values < threshold), np.flatnonzero(values == threshold)
    return np.concatenate([below, tied[: count - len(below)]])
