"""The equivalent optima of a decomposition, and which of them a study heads for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go
from optuna import Study
from plotly.subplots import make_subplots

from optuna_ising._util import Array
from optuna_ising.decomposition import IntegerDecomposition, exact
from optuna_ising.decomposition.objective import equivalent_matrices
from optuna_ising.plots.runs import Run, as_run
from optuna_ising.plots.style import as_text, colour, finish

_DOMAINS = 4
_WINDOW = 100


def cluster_optima(objective: IntegerDecomposition) -> tuple[Array, Array, Array]:
    """The K!·2^K optima as rows, their Ward linkage, and the domain of each."""
    from scipy.cluster import hierarchy

    images = equivalent_matrices(exact(objective.W, objective.rank, objective.ternary).M)
    optima = images.reshape(len(images), -1).astype(float)
    linkage = hierarchy.linkage(optima, "ward")
    return optima, linkage, hierarchy.cut_tree(linkage, min(_DOMAINS, len(optima))).ravel()


def plot_optima(objective: IntegerDecomposition) -> go.Figure:
    """Each optimal Mᵀ (black is 1), above the Ward tree whose four branches are the domains."""
    from scipy.cluster import hierarchy

    optima, linkage, domains = cluster_optima(objective)
    rows, rank, across = len(objective.W), objective.rank, 8
    mosaic = np.full((-(-len(optima) // across) * (rank + 2), across * (rows + 1)), np.nan)
    corners = [(i // across * (rank + 2) + 1, i % across * (rows + 1)) for i in range(len(optima))]
    for (top, left), optimum in zip(corners, optima, strict=True):
        mosaic[top : top + rank, left : left + rows] = optimum.reshape(rows, rank).T
    figure = make_subplots(2, 1, vertical_spacing=0.04)
    shades = [[0, "#e4e4e4"], [1, "black"]]
    figure.add_heatmap(z=mosaic, colorscale=shades, showscale=False, hoverinfo="skip", row=1, col=1)
    figure.add_scatter(
        x=[left + (rows - 1) / 2 for _, left in corners],
        y=[top - 1 for top, _ in corners],
        text=list(map(str, range(len(optima)))),
        textfont={"color": [colour(domain) for domain in domains]},
        mode="text",
        row=1,
        col=1,
    )
    tree = hierarchy.dendrogram(linkage, no_plot=True)
    for x, y in zip(tree["icoord"], tree["dcoord"], strict=True):
        figure.add_scatter(x=x, y=y, mode="lines", line={"color": "grey", "width": 1}, row=2, col=1)
    places = 5 + 10 * np.arange(len(optima))
    dots = {"color": [colour(domains[leaf]) for leaf in tree["leaves"]], "size": 9}
    figure.add_scatter(x=places, y=0 * places, mode="markers", marker=dots, row=2, col=1)
    return finish(
        figure,
        height=720,
        showlegend=False,
        margin={"t": 20},
        xaxis={"visible": False},
        yaxis={"visible": False, "autorange": "reversed"},
        xaxis2={"tickvals": places, "ticktext": tree["ivl"], "showgrid": False, "zeroline": False},
        yaxis2={"title": "Ward distance"},
    )


def populations(points: Array, optima: Array, domains: Array) -> Array:
    """The share of each domain among the last 100 points, by the optimum nearest to each."""
    nearest = (points[:, None, :] != optima).sum(axis=2).argmin(axis=1)
    counts = np.eye(domains.max() + 1)[domains[nearest]].cumsum(axis=0)
    counts[_WINDOW:] = counts[_WINDOW:] - counts[:-_WINDOW]
    return counts / counts.sum(axis=1, keepdims=True)


def plot_populations(
    studies: Mapping[str, Sequence[Study | Run]], objective: IntegerDecomposition
) -> go.Figure:
    """How each study's trials are shared among the four domains: a row a group, a cell a study."""
    optima, _, domains = cluster_optima(objective)
    figure = make_subplots(
        len(studies),
        max(map(len, studies.values())),
        shared_xaxes="all",
        shared_yaxes="all",
        row_titles=[as_text(name) for name in studies],
        x_title="trials",
        y_title="share of the last 100 trials",
    )
    for row, group in enumerate(studies.values(), start=1):
        for column, study in enumerate(group, start=1):
            shares = populations(as_run(study).points, optima, domains)
            x = np.arange(0, len(shares), max(len(shares) // 200, 1))
            for domain, share in enumerate(shares[x].T.astype(np.float32)):
                line = {"color": colour(domain), "width": 1.5}
                figure.add_scatter(x=x + 1, y=share, mode="lines", line=line, row=row, col=column)
    return finish(figure, showlegend=False, height=120 * len(studies) + 140, margin={"t": 20})
