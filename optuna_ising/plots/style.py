"""What all figures share."""

from __future__ import annotations

import html
from typing import Any

import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, qualitative


def as_text(label: object) -> str:
    """Plotly reads tags, entities, $TeX$ and %{templates} in labels; users' names are only text."""
    return html.escape(str(label), quote=False).replace("$", "&#36;").replace("%", "&#37;")


def colour(index: int, opacity: float = 1.0) -> str:
    red, green, blue = hex_to_rgb(qualitative.D3[index % len(qualitative.D3)])
    return f"rgba({red},{green},{blue},{opacity})"


def finish(figure: go.Figure, title: str | None = None, **layout: Any) -> go.Figure:
    # A named template would add kilobytes to every graph that the dashboard polls.
    return figure.update_layout(template="none", title=title and as_text(title), **layout)
