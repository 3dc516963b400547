"""Optuna distributions to and from spins, and the points that known constraints allow."""
