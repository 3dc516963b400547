"""A compiled simulated annealer."""

from __future__ import annotations

import numba
import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.backends.base import Backend
from optuna_ising.ising import IsingModel

# Surrogates are smooth, so a few short runs do as well as long ones.
_READS = 8
_SWEEPS = 16
# Temperatures, in units of the typical local field.
_HOT, _COLD = 1.0, 0.1


class NativeBackend(Backend):
    def solve(self, model: IsingModel, rng: Rng) -> Array:
        return _anneal(model.h, model.J, _READS, _SWEEPS, rng.bit_generator.random_raw() >> 1)


@numba.njit(cache=True, inline="always")
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """One step of xorshift64: passing a NumPy generator in would cost more than a read."""
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    return state, float(state >> np.uint64(11)) * 2.0**-53


@numba.njit(cache=True, fastmath=True, nogil=True)
def _anneal(h: Array, J: Array, reads: int, sweeps: int, seed: int) -> Array:
    n = len(h)
    state = np.uint64(seed) | np.uint64(1)
    power = 0.0
    for i in range(n):
        power += h[i] * h[i]
        for j in range(n):
            power += 4.0 * J[i, j] * J[i, j]
    typical_field = np.sqrt(power / max(n, 1))
    states = np.empty((reads, n))
    field = np.empty(n)
    for read in range(reads):
        x = states[read]
        for i in range(n):
            state, u = _uniform(state)
            x[i] = 1.0 if u < 0.5 else -1.0
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += J[i, j] * x[j]
            field[i] = h[i] + 2.0 * total
        sweep, moved = 0, True
        # The sweeps past the schedule run at zero temperature, down to a local minimum.
        while sweep <= sweeps or moved:
            temperature = 0.0
            if sweep < sweeps:
                temperature = typical_field * _HOT * (_COLD / _HOT) ** (sweep / (sweeps - 1))
            sweep, moved = sweep + 1, False
            for i in range(n):
                rise = -2.0 * x[i] * field[i]
                if rise >= -1e-12 * typical_field:
                    if temperature == 0.0 or rise >= 8.0 * temperature:
                        continue
                    state, u = _uniform(state)
                    if u >= np.exp(-rise / temperature):
                        continue
                x[i], moved = -x[i], True
                step = 4.0 * x[i]
                for j in range(n):
                    field[j] += step * J[i, j]
    return states
