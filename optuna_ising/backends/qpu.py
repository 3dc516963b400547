"""A D-Wave quantum annealer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from optuna_ising._util import Array, Rng
from optuna_ising.backends.base import Backend
from optuna_ising.backends.ocean import READS, lowest_states
from optuna_ising.ising import IsingModel

if TYPE_CHECKING:
    import dimod

_ANNEALING_MICROSECONDS = 20.0


def _connect() -> dimod.Sampler:
    from dwave.cloud.config import load_config

    if not load_config().get("token"):
        raise ValueError(
            "backend 'qa' needs a D-Wave token: run `dwave config create` or set DWAVE_API_TOKEN"
        )
    import dwave.system

    try:
        return dwave.system.DWaveSampler()
    except Exception as error:
        raise ConnectionError(f"cannot reach a D-Wave QPU: {error}") from error


class QPUBackend(Backend):
    """Embeds each model as a clique on `qpu`, by default the QPU of the user's D-Wave account."""

    def __init__(self, qpu: dimod.Sampler | None = None) -> None:
        self._own_connection = qpu is None
        self._qpu: Any = _connect() if qpu is None else qpu
        self._embedded: dict[int, dimod.Sampler] = {}
        self._fits = 0
        self._microseconds = 0.0

    def __getstate__(self) -> dict[str, Any]:
        # Our own client holds threads and a token, so it is made anew instead.
        return {"qpu": None if self._own_connection else self._qpu}

    def __setstate__(self, state: dict[str, Any]) -> None:
        QPUBackend.__init__(self, state["qpu"])

    def _find_clique(self, n_spins: int) -> dict[int, Any]:
        from minorminer.busclique import find_clique_embedding

        return find_clique_embedding(n_spins, self._qpu.to_networkx_graph(), seed=0)

    def check_size(self, n_spins: int) -> None:
        if n_spins > self._fits:
            if len(self._find_clique(n_spins)) < n_spins:
                limit = next(
                    n for n in range(n_spins - 1, -1, -1) if len(self._find_clique(n)) == n
                )
                raise ValueError(
                    f"this QPU holds {limit} fully coupled spins and the study needs at least "
                    f"{n_spins}; use backend='native'"
                )
            self._fits = n_spins

    def solve(self, model: IsingModel, rng: Rng) -> Array:
        from dwave.system import FixedEmbeddingComposite

        n = model.n_spins
        if n not in self._embedded:
            self.check_size(n)
            self._embedded[n] = FixedEmbeddingComposite(self._qpu, self._find_clique(n))
        # Chain strengths are computed from the couplings, which must not be vanishingly small.
        size = max(np.abs(model.h).max(), 2 * np.abs(model.J).max()) or 1.0
        bqm = IsingModel(model.h / size, model.J / size).to_bqm()
        try:
            samples = self._embedded[n].sample(
                bqm, num_reads=READS, annealing_time=_ANNEALING_MICROSECONDS
            )
            samples.resolve()
        except Exception as error:
            raise ConnectionError(
                f"the QPU failed ({error}); finished trials are kept, so the study can resume"
            ) from error
        self._microseconds += samples.info.get("timing", {}).get("qpu_access_time", 0.0)
        return lowest_states(samples, n)

    def take_usage(self) -> dict[str, float]:
        spent, self._microseconds = float(self._microseconds), 0.0
        return {"qpu_access_time_us": spent} if spent else {}
