"""Kadowaki and Ambai's variants, instances and experiments."""

from optuna_ising.paper.instances import shrink
from optuna_ising.paper.variants import VARIANTS, create_sampler

__all__ = ["VARIANTS", "create_sampler", "shrink"]
