"""Publishes the learned model to optuna-dashboard as a study runs."""

from __future__ import annotations

import contextlib
import json
import threading
from collections.abc import Iterator
from time import monotonic as _now
from typing import TYPE_CHECKING, Any

from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_ising.decomposition import IntegerDecomposition, greedy
from optuna_ising.samplers.internals import system_attrs_together
from optuna_ising.samplers.learned import Learner, NothingToLearnError

if TYPE_CHECKING:
    from optuna_ising.plots.style import Spec

_FIRST_TRIAL = 10
# After an update that took a second, the next waits this long. Updates grow dearer with the study.
_PAUSE_FACTOR = 30


class DashboardCallback:
    """For `study.optimize(..., callbacks=[DashboardCallback()])`.

    It shows the fields, the couplings and the model's fit; given the study's
    `IntegerDecomposition`, also the best M and the error against greedy. Updates are spaced out
    so that they take little of the study's time: call `publish` for the final state.
    """

    def __init__(self, decomposition: IntegerDecomposition | None = None) -> None:
        # Slow to import, so not before it is wanted, and not in the middle of the study.
        import optuna_dashboard  # noqa: F401

        import optuna_ising.plots.model  # noqa: F401

        self._decomposition, self._due = decomposition, 0.0
        if decomposition is not None:
            if not isinstance(decomposition, IntegerDecomposition):
                raise TypeError(f"expected an IntegerDecomposition, not {decomposition!r}")
            W = decomposition.W
            self._greedy = greedy(W, decomposition.rank, decomposition.ternary).relative_error(W)

    def __call__(self, study: Study, trial: FrozenTrial) -> None:
        if trial.number + 1 >= _FIRST_TRIAL and _now() >= self._due:
            start, self._due = _now(), float("inf")  # other threads need not wait for us
            try:
                self.publish(study)
            finally:
                self._due = _now() + _PAUSE_FACTOR * (_now() - start)

    def publish(self, study: Study) -> None:
        """Update the graphs now."""
        from optuna_dashboard import save_plotly_graph_object

        graphs = list(self._graphs(study))
        # A graph is stored in pieces, and a reader must not get some old and some new.
        with _publishing, system_attrs_together(study):
            for name, graph in graphs:
                figure: Any = _Json(graph)
                save_plotly_graph_object(study, figure, graph_object_id=f"optuna-ising-{name}")

    def _graphs(self, study: Study) -> Iterator[tuple[str, Spec]]:
        from optuna_ising.plots.decomposition import matrix_spec, progress_spec
        from optuna_ising.plots.model import fit_spec, model_spec

        for index in range(count := len(study.directions)):
            with contextlib.suppress(NothingToLearnError):
                learner = Learner(study, index)
                graphs = {
                    "model": model_spec(learner.model(), learner.labels()),
                    "fit": fit_spec(learner.observed, learner.held_out_predictions()),
                }
                for name, graph in graphs.items():
                    graph["layout"]["title"]["text"] += f" (objective {index})" * (count > 1)
                    yield f"{name}-{index}", graph
        trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        if self._decomposition is not None and trials:
            best = min(trials, key=lambda trial: trial.values[0])
            M = self._decomposition.decode(best).M
            yield "matrix", matrix_spec(M, best.values[0] ** 0.5)
            yield "progress", progress_spec(trials, self._greedy)


_publishing = threading.Lock()


class _Json:
    """All that the dashboard asks of a figure."""

    def __init__(self, graph: Spec) -> None:
        self._graph = graph

    def to_json(self) -> str:
        return json.dumps(self._graph, separators=(",", ":"))
