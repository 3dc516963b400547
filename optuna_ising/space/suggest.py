"""Arrays of parameters in one call."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
from optuna.trial import BaseTrial

from optuna_ising._util import Array, whole_number


@functools.lru_cache(maxsize=64)
def element_names(name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    """`name_0_0`, `name_0_1`, …, zero-padded so that they sort in index order."""
    widths = [len(str(size - 1)) for size in shape]
    return tuple(
        "_".join([name, *(f"{i:0{width}d}" for i, width in zip(index, widths, strict=True))])
        for index in np.ndindex(shape)
    )


def suggest_array(
    trial: BaseTrial, name: str, shape: int | Sequence[int], low: int, step: int
) -> Array:
    sizes = shape if isinstance(shape, Sequence) else (shape,)
    sizes = tuple(whole_number("each size in shape", size, 1) for size in sizes)
    values = [trial.suggest_int(key, low, 1, step=step) for key in element_names(name, sizes)]
    return np.array(values).reshape(sizes)


def suggest_bits(trial: BaseTrial, name: str, shape: int | Sequence[int]) -> Array:
    """An array of 0 and 1, stored as one integer parameter per element.

    >>> import optuna
    >>> trial = optuna.create_study().ask()
    >>> suggest_bits(trial, "x", (2, 12)).shape, min(trial.params), max(trial.params)
    ((2, 12), 'x_0_00', 'x_1_11')
    """
    return suggest_array(trial, name, shape, low=0, step=1)


def suggest_spins(trial: BaseTrial, name: str, shape: int | Sequence[int]) -> Array:
    """An array of −1 and 1, named as by `suggest_bits`."""
    return suggest_array(trial, name, shape, low=-1, step=2)
