"""The stored search behind `decompose` and `demo`."""

from __future__ import annotations

import functools
import hashlib
import shlex
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import optuna
import typer
from optuna.trial import FrozenTrial, TrialState

from optuna_ising.cli.common import progress_bar
from optuna_ising.dashboard.callback import DashboardCallback
from optuna_ising.dashboard.server import serve
from optuna_ising.decomposition import IntegerDecomposition, exact, greedy, save
from optuna_ising.decomposition.exact import MAX_WORK, work
from optuna_ising.paper import VARIANTS, create_sampler
from optuna_ising.samplers.named import (
    FMQASampler,
    GBOCSSampler,
    KernelBOCSSampler,
    NBOCSSampler,
    VBOCSSampler,
)
from optuna_ising.storage import create_storage
from optuna_ising.storage.urls import hide_password

SAMPLERS: dict[str, Callable[..., optuna.samplers.BaseSampler]] = {
    "kernel": KernelBOCSSampler,
    "normal": NBOCSSampler,
    "normal-gamma": GBOCSSampler,
    "horseshoe": VBOCSSampler,
    "fm": FMQASampler,
    "fm-randomised": functools.partial(FMQASampler, randomised=True),
}
SAMPLER_NAMES = f"{', '.join(SAMPLERS)}, or the paper's {', '.join(VARIANTS)}"
DEFAULT_SAMPLER = "kernel"
# The default budget at this size is already 33,000 trials.
MAX_ENTRIES = 128
_PROBLEM = "optuna_ising:problem"


class Search:
    def __init__(
        self,
        objective: IntegerDecomposition,
        sampler_name: str,
        backend: str | None,
        seed: int | None,
        url: str,
        study_name: str,
    ) -> None:
        """Check everything and open the study; nothing is evaluated yet."""
        self._objective, self._url = objective, url
        self._n = len(objective.W) * objective.rank
        if self._n > MAX_ENTRIES:
            raise ValueError(
                f"the matrix is too large for this search: {len(objective.W)} rows x rank "
                f"{objective.rank} is {self._n} entries of M, and the limit is {MAX_ENTRIES}; "
                "optuna-ising compress takes matrices of any size"
            )
        sampler = self._make_sampler(sampler_name, backend, seed)
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.study = optuna.create_study(
            storage=create_storage(url), sampler=sampler, study_name=study_name, load_if_exists=True
        )
        self._claim_study()

    def _make_sampler(
        self, name: str, backend: str | None, seed: int | None
    ) -> optuna.samplers.BaseSampler:
        if name in VARIANTS:
            return create_sampler(name, self._objective, seed=seed, backend=backend)
        if name not in SAMPLERS:
            raise ValueError(f"unknown sampler {name!r}; choose {SAMPLER_NAMES}")
        return SAMPLERS[name](seed=seed, backend=backend or "native")

    def _claim_study(self) -> None:
        """Label a new study with the problem, and refuse to resume one of another problem."""
        objective, study = self._objective, self.study
        content = (objective.W + 0.0).astype("<f8").tobytes()  # + 0.0 turns −0 into 0
        problem = {
            "matrix": "{}x{} ".format(*objective.W.shape)
            + hashlib.sha256(content).hexdigest()[:16],
            "rank": objective.rank,
            "alphabet": "ternary" if objective.ternary else "binary",
        }
        stored = study.user_attrs.get(_PROBLEM)
        minimises = study.directions == [optuna.study.StudyDirection.MINIMIZE]
        if stored is None and minimises and not study.get_trials(deepcopy=False):
            study.set_user_attr(_PROBLEM, problem)
        elif stored != problem:
            what = "problem"
            if isinstance(stored, dict):
                key = next((key for key in problem if stored.get(key) != problem[key]), "matrix")
                what = f"{key} ({stored.get(key)}, not {problem[key]})"
            raise ValueError(
                f"study {study.study_name!r} is of another {what}; "
                "pass another --study-name or --storage"
            )

    def _count_complete(self) -> int:
        return len(self.study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]))

    def run(self, budget: int | None, dashboard: bool, output: Path | None = None) -> None:
        n, done = self._n, self._count_complete()
        n_points = (3 if self._objective.ternary else 2) ** n
        total = budget or min(n + 2 * n * n, n_points)
        best = self.study.best_value if done else 1.0
        if done:
            print(f"resuming after {done} trials")
        graphs = DashboardCallback(self._objective)
        with ExitStack() as stack:
            if dashboard:
                address = stack.enter_context(serve(create_storage(self._url)))
                print(f"dashboard at {address} until the search ends", flush=True)
            interrupted = stack.enter_context(_deferred_interrupt())
            show = stack.enter_context(progress_bar())

            def after_trial(study: optuna.Study, trial: FrozenTrial) -> None:
                nonlocal done, best
                done, best = done + 1, min(best, trial.values[0])
                show(done, total, f"{done}/{total} trials, error {best**0.5:.4f}")
                if interrupted.is_set():
                    study.stop()

            self.study.optimize(
                self._objective, max(total - done, 0), callbacks=[after_trial, graphs]
            )
            graphs.publish(self.study)
        self._report(output)
        if done < total:
            print(f"interrupted after {done} of {total} trials; the same command resumes")
            raise typer.Exit(130)

    def _report(self, output: Path | None) -> None:
        objective, best = self._objective, self.study.best_trial
        W, problem = objective.W, (objective.W, objective.rank, objective.ternary)
        found = objective.decode(best)
        print("relative error |W - MC| / |W|")
        place = f"trial {best.number} of {self._count_complete()}"
        print(f"  search   {found.relative_error(W):.4f}  ({place})")
        print(f"  greedy   {greedy(*problem).relative_error(W):.4f}")
        if work(len(W), objective.rank, objective.ternary) <= MAX_WORK:
            print(f"  optimum  {exact(*problem).relative_error(W):.4f}")
        print(f"size       {4 * W.size:,} bytes as float32 -> {found.nbytes:,} bytes")
        if output is not None:
            save(found, output)
            print(f"wrote      {output}")
        print(f"dashboard  optuna-dashboard {shlex.quote(hide_password(self._url))}")


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C lets the trial finish, so that it is not left half-written or failed."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def defer(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, defer)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)
