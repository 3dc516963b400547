"""Studies in optuna-dashboard."""
