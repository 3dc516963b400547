"""Which parameters a trial lacks, and why: they are conditional, or were added later."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

_STREAK_OF_ADDED = 5
_MAX_SWITCH_VALUES = 64  # a parameter with more values is not what picks a branch


@dataclass
class _Newcomers:
    """Parameters that came late, and that no trial has lacked since."""

    names: set[str]
    # Earlier parameters that could be switching them on: none has shown one of these values again.
    switches: dict[str, set[str]]
    streak: int = 0


class Shapes:
    def __init__(self) -> None:
        self.added: set[str] = set()
        self._shapes: set[frozenset[str]] = set()  # the sets of names in complete trials
        self._values: dict[str, set[str]] = {}
        self._ranges: dict[str, BaseDistribution] = {}
        self._newcomers: list[_Newcomers] = []

    def note(self, trial: FrozenTrial) -> bool:
        """Take in a complete trial. True if `added` has changed."""
        params = {name: str(value) for name, value in trial.params.items()}
        if self._shapes and (new := params.keys() - self._values.keys()):
            few = {k: set(v) for k, v in self._values.items() if len(v) <= _MAX_SWITCH_VALUES}
            self._newcomers.append(_Newcomers(set(new), few))
        self._shapes.add(frozenset(params))
        self._ranges = trial.distributions | self._ranges
        for name, value in params.items():
            if len(values := self._values.setdefault(name, set())) <= _MAX_SWITCH_VALUES:
                values.add(value)
        before, self.added = self.added, set()
        for group in self._newcomers:
            group.names &= params.keys()
            group.switches = {
                name: old
                for name, old in group.switches.items()
                if name in params
                and params[name] not in old
                and trial.distributions[name] == self._ranges[name]
            }
            group.streak += 1
            if group.streak >= _STREAK_OF_ADDED and not group.switches:
                self.added |= group.names
        self._newcomers = [group for group in self._newcomers if group.names]
        return self.added != before

    def inactive(self, params: Mapping[str, Any], known: Mapping[str, Any]) -> frozenset[str]:
        """The parameters that a trial with these shows to have no effect at its point."""
        if len(params) == len(known) or not params:
            return frozenset()
        names = frozenset(params)
        if names not in self._shapes and any(names < shape for shape in self._shapes):
            return frozenset()  # it stopped, or is still suggesting, part of the way through
        return frozenset(known) - names - self.added
