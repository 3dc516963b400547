"""Array aliases, argument checks and the BLAS thread limit."""

from __future__ import annotations

import functools
import numbers
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rng = np.random.Generator


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` as an int, or raise an error that names the argument and its range."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    allowed = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise ValueError(f"{name} must be a whole number {allowed}, not {value!r}")


@functools.cache
def _blas_libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  (SciPy brings its own BLAS, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


_blas_lock = threading.RLock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small: threads slow them down, and their count changes the rounding."""
    # The setting is global, so overlapping callers would restore each other's limit.
    with _blas_lock:
        found = [(library, library.num_threads) for library in _blas_libraries()]
        found = [(library, count) for library, count in found if count != 1]
        try:
            for library, _ in found:
                library.set_num_threads(1)
            yield
        finally:
            for library, count in found:
                library.set_num_threads(count)
