"""Plotly figures, for notebooks, reports and the dashboard."""

from optuna_ising.plots.curves import plot_grid, plot_residual_errors
from optuna_ising.plots.model import plot_fit, plot_model
from optuna_ising.plots.optima import plot_optima, plot_populations

__all__ = [
    "plot_fit",
    "plot_grid",
    "plot_model",
    "plot_optima",
    "plot_populations",
    "plot_residual_errors",
]
