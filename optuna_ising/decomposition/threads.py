"""Compiled loops on all cores. Numba's own pools are not safe under both threads and fork."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba


def n_threads() -> int:
    """All cores, unless the environment variable NUMBA_NUM_THREADS says otherwise."""
    return int(vars(numba.config)["NUMBA_NUM_THREADS"])


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(n_threads() - 1, 1))


def in_parallel(loop: Callable[..., Any], count: int, least: int, *arguments: Any) -> list[Any]:
    """`loop(start, stop, *arguments)` over `count` items, with `least` or more to a thread."""
    shares = max(min(n_threads(), count // max(least, 1)), 1)
    edges = [count * share // shares for share in range(shares + 1)]
    pool = _pool(os.getpid())
    others = [pool.submit(loop, edges[i], edges[i + 1], *arguments) for i in range(1, shares)]
    return [loop(0, edges[1], *arguments), *(future.result() for future in others)]
