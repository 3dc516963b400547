"""What a study's trials say: the search space, the points in use and the data. Only a cache."""

from __future__ import annotations

import base64
import random
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from optuna_ising._util import Array
from optuna_ising.samplers.internals import enqueued_values
from optuna_ising.samplers.observations import Observations
from optuna_ising.samplers.shapes import Shapes
from optuna_ising.space.parameter import Encoding
from optuna_ising.space.seen import Seen
from optuna_ising.space.space import Space

Params = Mapping[str, Any]
Symmetry = Callable[[dict[str, Any]], Iterable[Params]]

# The trial system attribute in which other workers see a proposal before it is suggested.
CLAIM = "optuna_ising:proposal"
_NONE: frozenset[str] = frozenset()


class History:
    def __init__(
        self,
        directions: Sequence[StudyDirection],
        encoding: Encoding,
        constrained: Collection[str],
        max_points: int,
        symmetry: Symmetry | None = None,
    ) -> None:
        self.signs = [-1.0 if d is StudyDirection.MAXIMIZE else 1.0 for d in directions]
        self._encoding, self._constrained = encoding, constrained
        self._max_points, self._symmetry = max_points, symmetry
        self.distributions: dict[str, BaseDistribution] = {}
        self._defined_by: dict[str, int] = {}  # the trial that last changed each distribution
        self._shapes = Shapes()
        self.plans: dict[int, dict[str, Any]] = {}  # our own proposals for unfinished trials
        self._open: dict[int, FrozenTrial] = {}
        self._n_read, self._half_recorded = 0, False
        self._landmark: FrozenTrial | None = None
        self.has_other_workers = False
        self._restart()

    def _restart(self) -> None:
        self.space = Space(self.distributions, self._encoding, self._constrained)
        self.seen = Seen(self.space)
        self.data = Observations(self.space.n_spins, self.signs, self._max_points)

    def continues(self, trials: Sequence[FrozenTrial]) -> bool:
        """False if the study is not the one we have been reading, whatever its name."""
        if self._half_recorded or len(trials) < self._n_read:
            return False
        mark = self._landmark
        return mark is None or trials[mark.number].datetime_complete == mark.datetime_complete

    def update(self, trials: Sequence[FrozenTrial], current: int | None = None) -> None:
        numbers = [*self._open, *range(self._n_read, len(trials))]
        changed, finished = False, []
        for trial in (trials[number] for number in numbers):
            changed |= self.learn(trial.distributions, trial.number)
            if trial.state.is_finished():
                if trial.state is TrialState.COMPLETE and trial.params:
                    changed |= self._shapes.note(trial)
                self._open.pop(trial.number, None)
                finished.append(trial)
                self._landmark = trial
            else:
                self._open[trial.number] = trial
                ours = trial.number == current or trial.number in self.plans
                self.has_other_workers |= trial.state is TrialState.RUNNING and not ours
        self._n_read = len(trials)
        if changed or len(self.distributions) != len(self.space.distributions):
            self._restart()
            finished = [t for t in trials if t.state.is_finished() and t.number not in self._open]
        try:
            self._record(finished)
        except BaseException:
            self._half_recorded = True
            raise
        for trial in finished:
            self.plans.pop(trial.number, None)

    def read_finished(self, trials: Sequence[FrozenTrial]) -> None:
        """Instead of `update`, for a chosen few of a study's trials."""
        for trial in trials:
            self.learn(trial.distributions, trial.number)
        self._restart()
        self._record(trials)

    def learn(self, distributions: Mapping[str, BaseDistribution], number: int) -> bool:
        """Take in a trial's distributions, of which the latest trial's hold. True on a change."""
        if distributions == self.distributions:
            return False
        changed = False
        for name, distribution in distributions.items():
            known = self.distributions.get(name)
            if known is None or (number >= self._defined_by[name] and known != distribution):
                self.distributions[name], self._defined_by[name] = distribution, number
                changed = True
        return changed

    def _inactive(self, trial: FrozenTrial) -> frozenset[str]:
        return self._shapes.inactive(trial.params, self.distributions)

    def _intended(self, trial: FrozenTrial) -> dict[str, Any]:
        """The trial's parameters, completed by what was proposed or enqueued for it."""
        if len(trial.params) == len(self.distributions):
            return trial.params
        proposed = self.plans.get(trial.number) or self._read_claim(trial)
        return proposed | enqueued_values(trial) | trial.params

    def _record(self, finished: Sequence[FrozenTrial]) -> None:
        points, sources, n_trials = [], [], 0
        for trial in finished:
            if not trial.params:
                continue
            n_trials += 1
            params, inactive = self._intended(trial), self._inactive(trial)
            if predates := self._shapes.added - params.keys():
                params = self._stand_ins(predates, trial.number) | params
            images = [self.space.encode(params)]
            if self._symmetry is not None and len(params) == len(self.distributions):
                images += map(self._encode_image, self._symmetry(dict(params)))
            for point, exact in dict(images).items():
                # An old trial that lacks an added parameter is not any point of today's space.
                if exact and not predates:
                    self.seen.add(point, inactive)
                points.append(point)
                sources.append(trial)
        if points:
            self.data.add(self.space.to_spins(self.space.rows(points)), sources, n_trials)

    def _stand_ins(self, names: Collection[str], number: int) -> dict[str, Any]:
        """Random values for added parameters: any one value would get the old trials' credit."""
        rng = random.Random(number)
        parameters = (self.space.parameters[name] for name in sorted(names))
        return {p.name: p.value(rng.randrange(p.n_levels)) for p in parameters}

    def _encode_image(self, image: Params) -> tuple[bytes, bool]:
        if not isinstance(image, Mapping) or image.keys() != self.distributions.keys():
            raise ValueError(f"symmetry must give dicts of all the parameters, not {image!r}")
        return self.space.encode(image)

    def pending(self, current: int) -> tuple[Seen, Array]:
        """The points of other unfinished trials, and as rows those that were started lately."""
        used, recent = Seen(self.space), []
        others = (self._open.keys() | self.plans.keys()) - {current}
        for number in sorted(others):
            trial = self._open.get(number)
            params = self.plans[number] if trial is None else self._intended(trial)
            inactive = _NONE if trial is None else self._inactive(trial)
            if not self.distributions.keys() - inactive <= params.keys():
                continue  # its point is not decided yet
            point, exact = self.space.encode(params)
            if exact:
                used.add(point, inactive)
            # A trial that a dead worker left running must not keep others away for ever.
            if current - number <= 4 * len(others):
                recent.append(point)
        return used, self.space.rows(recent)

    def claim(self, point: bytes) -> str:
        return f"{self.space.fingerprint:08x}:{base64.b64encode(point).decode()}"

    def _read_claim(self, trial: FrozenTrial) -> dict[str, Any]:
        fingerprint, _, digits = trial.system_attrs.get(CLAIM, "").partition(":")
        if fingerprint != f"{self.space.fingerprint:08x}":
            return {}
        return self.space.decode(base64.b64decode(digits))
