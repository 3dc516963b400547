"""The progress of a decomposition study."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from optuna.trial import FrozenTrial

from optuna_ising._util import Array
from optuna_ising.plots.style import Spec, colour, rounded, spec


def matrix_spec(M: Array, error: float) -> Spec:
    entries = {
        "type": "heatmap",
        "z": M.T.tolist(),
        "zmin": -1,
        "zmax": 1,
        "xgap": 2,
        "ygap": 2,
        "colorscale": [[0, "#2166ac"], [0.5, "#dddddd"], [1, "#b2182b"]],
        "showscale": False,
        "texttemplate": "%{z}",
        "name": "",
    }
    axis = {"showgrid": False, "zeroline": False, "dtick": 1}
    return spec(
        [entries],
        f"Best M, with relative error {error:.4f}",
        xaxis=axis | {"title": {"text": "row of M"}},
        yaxis=axis | {"title": {"text": "column of M"}, "autorange": "reversed"},
    )


def progress_spec(trials: Sequence[FrozenTrial], greedy_error: float) -> Spec:
    numbers = np.array([trial.number for trial in trials])
    best = np.sqrt(np.minimum.accumulate([trial.values[0] for trial in trials]))
    steps = np.append(np.flatnonzero(np.diff(best, prepend=np.inf)), len(best) - 1)
    search = {"x": numbers[steps].tolist(), "y": rounded(best[steps]), "name": "search"}
    greedy = {"x": numbers[[0, -1]].tolist(), "y": [greedy_error] * 2, "name": "greedy"}
    return spec(
        [
            search | {"mode": "lines", "line": {"shape": "hv", "color": colour(0)}},
            greedy | {"mode": "lines", "line": {"dash": "dot", "color": "red"}},
        ],
        "Error against greedy",
        showlegend=True,
        xaxis={"title": {"text": "trial"}, "zeroline": False},
        yaxis={"title": {"text": "relative error"}},
    )
