"""The loop that every sampler shares: trials → spins → Ising model → states → parameters."""

from __future__ import annotations

import copy
import threading
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, IntDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from optuna_ising._util import Array, Rng, one_blas_thread, whole_number
from optuna_ising.backends import Backend, resolve_backend
from optuna_ising.samplers import internals
from optuna_ising.samplers.history import CLAIM, History, Symmetry
from optuna_ising.samplers.independent import draw_feasible, draw_value
from optuna_ising.samplers.observations import Observations
from optuna_ising.samplers.proposal import Proposal
from optuna_ising.samplers.steering import steer
from optuna_ising.space.constraints import Constraints
from optuna_ising.space.parameter import DEFAULT_GRID_SIZE, Encoding, Parameter
from optuna_ising.space.region import Region
from optuna_ising.surrogates.base import Acquisition, Surrogate

if TYPE_CHECKING:
    import dimod
    from dimod.sym import Comparison

_STARTUP_TRIALS = 10
_CLAIM_ATTEMPTS = 8


class SamplerOptions(TypedDict, total=False):
    """The keyword arguments of `IsingSampler`, which the named samplers pass on."""

    seed: int | None
    n_startup_trials: int | None
    allow_repeats: bool
    constraints: Iterable[Comparison] | None
    backend: str | Backend | dimod.Sampler
    grid_size: int
    symmetry: Symmetry | None


class _StudyCache:
    def __init__(self, study: Study, history: History, seed: int | None) -> None:
        self.identity, self.history = internals.study_identity(study), history
        self.entropy = np.random.SeedSequence(seed).entropy
        self.read_for: int | None = None  # the trial for which the study was last read
        self.region: Region | None = None
        self.surrogates: list[Surrogate] = []
        self.fitted_to: Observations | None = None
        self.new_spins: dict[str, int] = {}  # of parameters that are not in the space yet

    def rng(self, *key: int) -> Rng:
        """A stream of its own for each trial, so that equal seeds never make equal proposals."""
        return np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=key))


class IsingSampler(BaseSampler):
    """Fits `surrogate` to the study's trials and proposes the best new point under its model.

    Args:
        surrogate: The model of the objective.
        seed: Reproduces a sequential study, in any process.
        n_startup_trials: Trials drawn at random before the model is used; 10 by default.
        allow_repeats: Whether a finished point may be proposed again, for noisy objectives.
        constraints: dimod comparisons over parameter names, which every proposal meets.
        backend: "native", "sa", "sq", "qa", a `dimod.Sampler` or a `Backend`.
        grid_size: The number of values of a float without a step, or of a log-scaled range.
        symmetry: Maps a dict of parameters to the dicts that are sure to give the same value.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        *,
        seed: int | None = None,
        n_startup_trials: int | None = None,
        allow_repeats: bool = False,
        constraints: Iterable[Comparison] | None = None,
        backend: str | Backend | dimod.Sampler = "native",
        grid_size: int = DEFAULT_GRID_SIZE,
        symmetry: Symmetry | None = None,
    ) -> None:
        if not isinstance(surrogate, Surrogate):
            raise TypeError(f"surrogate must be an instance of Surrogate, not {surrogate!r}")
        if symmetry is not None and not callable(symmetry):
            raise TypeError(f"symmetry must be a function of the parameters, not {symmetry!r}")
        if n_startup_trials is not None:
            whole_number("n_startup_trials", n_startup_trials, 0)
        self._surrogate, self._symmetry = surrogate, symmetry
        self._seed = None if seed is None else whole_number("seed", seed, 0)
        self._n_startup_trials, self._allow_repeats = n_startup_trials, allow_repeats
        self._encoding = Encoding(grid_size=whole_number("grid_size", grid_size, 2, 65536))
        self._constraints = Constraints(constraints)
        self._backend = resolve_backend(backend)
        self._warned: set[tuple[str, str]] = set()
        self._lock = threading.RLock()
        self._cache: _StudyCache | None = None
        ranges = [self._constraints.declared.get(name) for name in self._constraints.names]
        if ranges and all(isinstance(declared, IntDistribution) for declared in ranges):
            # Raises now if they contradict each other. Floats wait: their grid is not known yet.
            draw_feasible(self._constraints, {}, {}, self._encoding, np.random.default_rng(0))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_lock": None, "_cache": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.RLock())

    def _read(self, study: Study, trial: FrozenTrial, again: bool = True) -> _StudyCache:
        cache = self._cache
        same = cache is not None and cache.identity == internals.study_identity(study)
        if cache is not None and same and not again and cache.read_for == trial.number:
            return cache
        trials = internals.all_trials(study)
        if cache is None or not same or not cache.history.continues(trials):
            history = History(
                study.directions,
                self._encoding,
                self._constraints.names,
                self._surrogate.max_points,
                self._symmetry,
            )
            cache = self._cache = _StudyCache(study, history, self._seed)
        cache.history.update(trials, trial.number)
        cache.read_for = trial.number
        return cache

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            return dict(self._read(study, trial).history.space.distributions)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock, one_blas_thread():
            cache = self._read(study, trial, again=False)
            history = cache.history
            # Constraints on a parameter that is not known yet are left to sample_independent.
            unknown = self._constraints.names.keys() - history.distributions.keys()
            if not search_space or unknown:
                return {}
            self._check_size(history.space.n_spins)
            fixed = internals.fixed_values(study, trial)
            for attempt in range(_CLAIM_ATTEMPTS):
                params, settled = self._claim(study, trial, cache, fixed, attempt)
                if settled:
                    break
            for key, amount in self._backend.take_usage().items():
                internals.set_user_attr(study, trial, key, amount)
            return {name: params[name] for name in search_space if name in params}

    def _claim(
        self,
        study: Study,
        trial: FrozenTrial,
        cache: _StudyCache,
        fixed: dict[str, Any],
        attempt: int,
    ) -> tuple[dict[str, Any], bool]:
        """Propose a point and publish it. False if another worker has just done the same."""
        history, space = cache.history, cache.history.space
        fixed = {name: value for name, value in fixed.items() if name in space.parameters}
        if cache.region is None or cache.region.space is not space or cache.region.fixed != fixed:
            cache.region = Region(space, self._constraints, fixed)
        region, rng = cache.region, cache.rng(trial.number, 0, attempt)
        if not region.free.any():
            return space.decode(region.random(rng)[0].tobytes()), True

        def search() -> Proposal:
            pending, running = history.pending(trial.number)
            used = [pending] if self._allow_repeats else [history.seen, pending]
            return Proposal(region, used, running, rng)

        proposal = search()
        acquisition = self._acquire(cache, rng)
        if acquisition is None:
            point = proposal.at_random()
        else:
            point = proposal.by_model(acquisition, self._backend, among=3**attempt)
        if proposal.exhausted and history.data.n_trials and not self._allow_repeats:
            self._warn_once(study, "every point of the search space has been tried; points repeat")
        params = history.plans[trial.number] = space.decode(point.tobytes()) | fixed
        internals.set_system_attr(study, trial, CLAIM, history.claim(point.tobytes()))
        if not history.has_other_workers or proposal.exhausted:
            return params, True
        # Each worker writes and then reads, so of two equal claims at least one is noticed.
        history.update(internals.all_trials(study), trial.number)
        return params, history.space is space and len(search().unused(point[None])) > 0

    def _acquire(self, cache: _StudyCache, rng: Rng) -> Acquisition | None:
        """Fit the surrogates, or return None while there is nothing to learn from."""
        data = cache.history.data
        if data.n_trials < max(self._startup_trials(data.X.shape[1]), 2):
            return None
        n_outputs = data.values.shape[1] + len(data.measured)
        if cache.fitted_to is not data or len(cache.surrogates) != n_outputs:
            cache.surrogates = [copy.deepcopy(self._surrogate) for _ in range(n_outputs)]
            cache.fitted_to = data
        if n_outputs > 1:
            return steer(cache.surrogates, data, rng)
        y = self._targets(data)
        if not y.any():
            return None
        cache.surrogates[0].fit(data.X, y, rng)
        return cache.surrogates[0]._acquisition(rng)

    def _startup_trials(self, n_spins: int) -> int:
        return _STARTUP_TRIALS if self._n_startup_trials is None else self._n_startup_trials

    def _targets(self, data: Observations) -> Array:
        return data.objectives()[:, 0]

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        with self._lock:
            cache = self._read(study, trial, again=False)
            history, constrained = cache.history, param_name in self._constraints.names
            parameter = Parameter(param_name, param_distribution, self._encoding, constrained)
            self._check_growth(cache, parameter)
            if history.data.n_trials >= max(self._startup_trials(history.space.n_spins), 1):
                self._warn_once(
                    study,
                    f"parameter {param_name!r} is sampled at random in a trial where it is new "
                    "or its range has changed; later trials model it",
                )
            rng = cache.rng(trial.number, 1, len(trial.params))
            plan = history.plans.setdefault(trial.number, {})
            if not constrained:
                others = (p for number, p in history.plans.items() if number != trial.number)
                plan[param_name] = draw_value(parameter, trial.params, others, rng)
                return plan[param_name]
            if param_name not in plan or not parameter.encode(plan[param_name])[1]:
                # Optuna holds on to the values of a published proposal, so they are fixed too.
                held = dict(plan) if CLAIM in trial.system_attrs else {}
                held.pop(param_name, None)
                known = history.distributions | {param_name: param_distribution}
                fixed = held | internals.fixed_values(study, trial)
                plan |= draw_feasible(
                    self._constraints, known, fixed, self._encoding, rng, param_distribution
                )
            return parameter.decode(parameter.encode(plan[param_name])[0])

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if (
            state is not TrialState.COMPLETE
            or self._constraints.names.keys() <= trial.params.keys()
        ):
            return
        with self._lock:
            known = self._read(study, trial).history.distributions
        if unknown := [name for name in self._constraints.names if name not in known]:
            raise ValueError(
                f"the constraints name {', '.join(map(repr, unknown[:5]))}, which the objective "
                f"has not suggested; its parameters include {', '.join(map(repr, list(known)[:5]))}"
            )

    def _check_growth(self, cache: _StudyCache, parameter: Parameter) -> None:
        """Refuse a space as it passes the limit, before the objective has been evaluated."""
        space = cache.history.space
        cache.new_spins[parameter.name] = parameter.n_spins
        new = sum(count for name, count in cache.new_spins.items() if name not in space.parameters)
        self._check_size(space.n_spins + new)

    def _check_size(self, n_spins: int) -> None:
        if n_spins > self._surrogate.max_spins:
            roomier = "KernelBOCSSampler or NBOCSSampler"
            if n_spins > Surrogate.max_spins:
                roomier = "optuna.samplers.TPESampler"
            raise ValueError(
                f"{self} takes at most {self._surrogate.max_spins} spins (binary variables) and "
                f"this study needs at least {n_spins}; use {roomier}"
            )
        self._backend.check_size(n_spins)

    def _warn_once(self, study: Study, message: str) -> None:
        if (study.study_name, message) not in self._warned:
            self._warned.add((study.study_name, message))
            warnings.warn(f"{self}: {message}", stacklevel=2)
