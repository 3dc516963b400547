"""The points that a study has already used."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from optuna_ising._util import Array
from optuna_ising.space.space import Space


class Seen:
    """A set of points in which a trial stands for every point that shares its active parameters.

    An objective that never asked for `b` would run the same whatever `b` was proposed.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._groups: dict[frozenset[str], tuple[Array, set[bytes]]] = {}

    def add(self, point: bytes, inactive: frozenset[str]) -> None:
        if inactive not in self._groups:
            self._groups[inactive] = (~self._space.mask(inactive), set())
        mask, keys = self._groups[inactive]
        keys.add((np.frombuffer(point, np.uint8) * mask).tobytes() if inactive else point)

    def holds(self, points: Array) -> Array:
        found = np.zeros(len(points), dtype=bool)
        for inactive, (mask, keys) in self._groups.items():
            rows = np.ascontiguousarray(points * mask if inactive else points)
            as_bytes = rows.view(f"V{rows.shape[1]}").ravel().tolist()
            found |= np.fromiter(map(keys.__contains__, as_bytes), bool, len(points))
        return found

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        """Each entry's mask of active digits, and its point."""
        for mask, keys in self._groups.values():
            for key in sorted(keys):
                yield mask, np.frombuffer(key, np.uint8)
