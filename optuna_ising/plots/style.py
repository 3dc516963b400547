"""What all figures share."""

from __future__ import annotations

import html
import math
from typing import Any

import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, qualitative

from optuna_ising._util import Array

Spec = dict[str, Any]


def as_text(label: object) -> str:
    """Plotly reads tags, entities, $TeX$ and %{templates} in labels; users' names are only text."""
    return html.escape(str(label), quote=False).replace("$", "&#36;").replace("%", "&#37;")


def colour(index: int, opacity: float = 1.0) -> str:
    red, green, blue = hex_to_rgb(qualitative.D3[index % len(qualitative.D3)])
    return f"rgba({red},{green},{blue},{opacity})"


def finish(figure: go.Figure, title: str | None = None, **layout: Any) -> go.Figure:
    # A named template would add kilobytes to every graph that the dashboard polls.
    return figure.update_layout(template="none", title=title and as_text(title), **layout)


def spec(traces: list[dict[str, Any]], title: str, **layout: Any) -> Spec:
    """A figure as plain data, which is a hundred times quicker to make than a `Figure`."""
    common = {"title": {"text": as_text(title)}, "showlegend": False, "template": {"layout": {}}}
    return {"data": traces, "layout": common | layout}


def rounded(values: Array) -> list[Any]:
    """Nested lists with the digits that the eye can tell apart, and no more."""
    spread = values.max() / 2 - values.min() / 2
    if not 1e-15 < spread < 1e15:
        return values.tolist()
    return (values.round(3 - math.floor(math.log10(spread))) + 0.0).tolist()
