"""From an acquisition to one new, feasible point."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.backends import Backend
from optuna_ising.ising import IsingModel
from optuna_ising.space.region import Region
from optuna_ising.space.seen import Seen
from optuna_ising.surrogates.base import Acquisition

_SINGLE_MOVES = 64
_PAIR_MOVES = 48
# When a whole neighbourhood is used up, this share of the digits is redrawn, then the next.
_WIDENING = (0.3, 0.5, 1.0, 1.0, 1.0, 1.0)


class Proposal:
    """One trial's search. `used` holds what must not recur; `running` what to keep clear of."""

    def __init__(self, region: Region, used: Sequence[Seen], running: Array, rng: Rng) -> None:
        self._region, self._used, self._running, self._rng = region, used, running, rng
        self.exhausted = False

    def unused(self, points: Array) -> Array:
        for seen in self._used:
            points = points[~seen.holds(points)]
        return points

    def at_random(self) -> Array:
        return self._widen(None)[0]

    def by_model(self, acquisition: Acquisition, backend: Backend, among: int = 1) -> Array:
        """The best candidate or, so that workers who agree can part, one of the best `among`."""
        region, space = self._region, self._region.space
        found = np.concatenate([self._solve(model, backend) for model in acquisition.models])
        if acquisition.centre is not None:
            centre = space.from_spins(acquisition.centre)
        elif len(found):
            centre = found[acquisition.score(space.to_spins(found)).argmin()]
            if not len(self._running) and len(self.unused(centre[None])):
                return centre
        else:
            centre = region.random(self._rng)[0]
        near = region.neighbours(centre, acquisition.models[0], _SINGLE_MOVES, _PAIR_MOVES)
        candidates = self.unused(np.concatenate([found, near]))
        if not len(candidates):
            candidates = self._widen(centre)
        candidates = self._clear_of_running(candidates)
        if acquisition.reach is not None:
            distance = (candidates != centre).sum(axis=1)
            candidates = candidates[distance <= max(acquisition.reach, distance.min())]
        ranking = acquisition.score(space.to_spins(candidates)).argsort(kind="stable")[:among]
        return candidates[ranking[0] if among == 1 else self._rng.choice(ranking)]

    def _solve(self, model: IsingModel, backend: Backend) -> Array:
        reduced = self._region.for_backend(model)
        states = np.atleast_2d(backend.solve(reduced, self._rng))
        if states.shape[1:] != (reduced.n_spins,) or not len(states) or (abs(states) != 1).any():
            raise ValueError(
                f"{type(backend).__name__}.solve must return rows of {reduced.n_spins} spins, "
                f"each −1 or 1, not {states!r}"
            )
        return self._region.from_backend(states, model, self._rng)

    def _clear_of_running(self, candidates: Array) -> Array:
        """Keep a batch diverse: results from adjacent points would say much the same."""
        if not len(self._running):
            return candidates
        distance = (candidates[:, None, :] != self._running).sum(axis=2).min(axis=1)
        wanted = 3 if candidates.shape[1] >= 16 else 2
        return candidates[distance >= min(wanted, distance.max())]

    def _widen(self, centre: Array | None) -> Array:
        """Unused points ever further from `centre` or, if there are none at all, used ones."""
        for share in _WIDENING:
            drawn = self._region.random(self._rng, centre, share)
            if len(fresh := self.unused(drawn)):
                return fresh
        last = self._region.outside(itertools.chain(*self._used), self._rng)
        self.exhausted = last is None
        return drawn if last is None else last[None]
