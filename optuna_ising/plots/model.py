"""What a study has learned: fields, couplings, and how well they predict."""

from __future__ import annotations

from typing import Any

import numpy as np
import plotly.graph_objects as go
from optuna import Study

from optuna_ising._util import Array
from optuna_ising.ising import IsingModel
from optuna_ising.plots.style import Spec, as_text, colour, rounded, spec
from optuna_ising.samplers.learned import Learner

# The dashboard sends every graph again on each poll, so graphs stay small.
_MAX_VARIABLES = 40
_MAX_TRIALS = 300


def plot_model(study: Study, objective: int = 0) -> go.Figure:
    """The fields and couplings of `learned_model` as spins, for the 40 strongest variables."""
    learner = Learner(study, objective)
    return go.Figure(model_spec(learner.model(), learner.labels()))


def plot_fit(study: Study, objective: int = 0) -> go.Figure:
    """Predicted against observed values. No trial is predicted by a model that has seen it."""
    learner = Learner(study, objective)
    return go.Figure(fit_spec(learner.observed, learner.held_out_predictions()))


def model_spec(model: IsingModel, labels: list[str]) -> Spec:
    strength = np.hypot(model.h, 2 * np.hypot.reduce(model.J, axis=1))
    shown = np.sort(np.argsort(-strength, kind="stable")[:_MAX_VARIABLES])
    names = [as_text(labels[index]) for index in shown]
    fields = {"type": "bar", "x": names, "y": rounded(model.h[shown]), "yaxis": "y2"}
    couplings: dict[str, Any] = {
        "type": "heatmap",
        "x": names,
        "y": names,
        "z": rounded(2 * model.J[np.ix_(shown, shown)]),
        "zmid": 0,
        "colorscale": [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]],
        "colorbar": {"title": {"text": "coupling"}, "len": 0.75, "y": 0.375},
    }
    title = "Learned fields and couplings"
    if len(shown) < len(labels):
        title += f" (the strongest {len(shown)} of {len(labels)} variables)"
    names_axis = {"type": "category", "automargin": True}
    return spec(
        [fields | {"name": "field", "marker": {"color": colour(0)}}, couplings | {"name": ""}],
        title,
        xaxis=names_axis,
        yaxis=names_axis | {"domain": [0, 0.75], "autorange": "reversed"},
        yaxis2={"domain": [0.8, 1], "title": {"text": "field"}, "automargin": True},
    )


def fit_spec(observed: Array, predicted: Array) -> Spec:
    size = max(np.abs(observed).max(), np.finfo(float).tiny)  # squares could overflow
    title = "Predicted against observed, on held-out trials"
    if spread := np.var(observed / size):
        title += f": R² = {1 - np.mean((predicted / size - observed / size) ** 2) / spread:.2f}"
    step = -(-len(observed) // _MAX_TRIALS)
    ends = [float(observed.min()), float(observed.max())]
    trials = {"x": rounded(observed[::step]), "y": rounded(predicted[::step]), "mode": "markers"}
    diagonal = {"x": ends, "y": ends, "mode": "lines", "line": {"color": "grey", "dash": "dot"}}
    return spec(
        [trials | {"name": "trial", "marker": {"color": colour(0, 0.6)}}, diagonal | {"name": ""}],
        title,
        xaxis={"title": {"text": "observed"}, "zeroline": False},
        yaxis={"title": {"text": "predicted"}, "zeroline": False, "automargin": True},
    )
