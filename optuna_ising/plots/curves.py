"""Errors of decomposition studies: the paper's figures 1 to 3, and its grids."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from optuna import Study

from optuna_ising._util import Array
from optuna_ising.decomposition import IntegerDecomposition, greedy
from optuna_ising.decomposition.exact import two_best
from optuna_ising.plots.runs import Run, as_run, best_errors, mean_and_interval
from optuna_ising.plots.style import as_text, colour, finish

_FLOOR = 1e-4  # a logarithmic axis cannot show a residual of 0
_MAX_POINTS = 400


def band(x: Array, low: Array, high: Array, index: int, name: str) -> go.Scatter:
    return go.Scatter(
        x=np.concatenate([x, x[::-1]]),
        y=np.concatenate([high, low[::-1]]).astype(np.float32),
        fill="toself",
        fillcolor=colour(index, 0.12),
        mode="none",
        hoverinfo="skip",
        showlegend=False,
        legendgroup=name,
    )


def plot_residual_errors(
    studies: Mapping[str, Sequence[Study | Run]],
    objective: IntegerDecomposition,
    title: str | None = None,
) -> go.Figure:
    """Each group's mean error above the optimum's, with a 95% interval, by trial."""
    problem = (objective.W, objective.rank, objective.ternary)
    best, second = (result.relative_error(objective.W) for result in two_best(*problem))
    runs = {name: [as_run(study) for study in group] for name, group in studies.items()}
    if not runs or not all(runs.values()):
        raise ValueError("each name needs at least one study")
    length = max(len(run.values) for group in runs.values() for run in group)
    x = np.unique(np.linspace(1, length, _MAX_POINTS).round().astype(np.int32))
    figure = go.Figure()
    for index, (name, group) in enumerate(runs.items()):
        mean, half = mean_and_interval(best_errors(group, length)[:, x - 1] - best)
        low, mean, high = np.maximum([mean - half, mean, mean + half], _FLOOR)
        label = as_text(name)
        figure.add_trace(band(x, low, high, index, label))
        figure.add_scatter(
            x=x, y=mean, name=label, legendgroup=label, mode="lines", line_color=colour(index)
        )
    for name, error, shade in [
        ("greedy", greedy(*problem).relative_error(objective.W), "red"),
        ("second best", second, "grey"),
    ]:
        level, line = max(error - best, _FLOOR), {"color": shade, "dash": "dot"}
        figure.add_scatter(x=[1, length], y=[level] * 2, name=name, mode="lines", line=line)
    y_axis = {"title": "residual error", "type": "log", "dtick": 1, "exponentformat": "power"}
    return finish(figure, title, xaxis_title="trials", yaxis=y_axis)


def plot_grid(studies: Mapping[float, Sequence[Study | Run]], parameter: str) -> go.Figure:
    """The mean final error, with a 95% interval, at each value of a hyperparameter."""
    values = sorted(studies)
    finals = [np.sqrt([as_run(study).values.min() for study in studies[v]]) for v in values]
    means, halves = np.array([mean_and_interval(final) for final in finals]).T
    trace = go.Scatter(x=values, y=means, error_y={"array": halves}, mode="lines+markers")
    x_axis = {"title": as_text(parameter), "type": "log", "dtick": 1, "exponentformat": "power"}
    return finish(go.Figure(trace), xaxis=x_axis, yaxis_title="final relative error")
