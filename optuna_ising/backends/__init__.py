"""Ising model in, states out."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from optuna_ising.backends.base import Backend
from optuna_ising.backends.native import NativeBackend
from optuna_ising.backends.ocean import AnnealingBackend, DimodBackend, QuenchBackend
from optuna_ising.backends.qpu import QPUBackend

if TYPE_CHECKING:
    import dimod

NAMED_BACKENDS: dict[str, Callable[[], Backend]] = {
    "native": NativeBackend,
    "sa": AnnealingBackend,
    "sq": QuenchBackend,
    "qa": QPUBackend,
}


def resolve_backend(backend: str | Backend | dimod.Sampler) -> Backend:
    if isinstance(backend, Backend):
        return backend
    if isinstance(backend, str):
        if backend not in NAMED_BACKENDS:
            raise ValueError(f"unknown backend {backend!r}; choose {', '.join(NAMED_BACKENDS)}")
        return NAMED_BACKENDS[backend]()

    import dimod

    if not isinstance(backend, dimod.Sampler):
        raise TypeError(f"backend must be a name, a dimod.Sampler or a Backend, not {backend!r}")
    if isinstance(backend, dimod.Structured) and "topology" in backend.properties:
        return QPUBackend(backend)
    return DimodBackend(backend)
