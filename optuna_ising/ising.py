"""The Ising model that surrogates hand to backends."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from optuna_ising._util import Array

if TYPE_CHECKING:
    import dimod


class IsingModel:
    """The energy E(x) = offset + h·x + xᵀJx of spins x ∈ {−1, 1}ⁿ.

    >>> IsingModel(h=[1, 0], J=[[0, -2], [0, 0]]).energy([[1, 1], [-1, -1]])
    array([-1., -3.])

    `J` may be any square matrix. It is stored symmetric with a zero diagonal, which leaves every
    energy as it was, so the coupling of spins i and j is `2 * model.J[i, j]`.
    """

    __slots__ = ("J", "h", "offset")

    def __init__(self, h: ArrayLike, J: ArrayLike, offset: float = 0.0) -> None:
        self.h: Array = np.array(h, dtype=float)
        J = np.asarray(J, dtype=float)
        if self.h.ndim != 1 or J.shape != self.h.shape * 2:
            raise ValueError(f"h needs shape (n,) and J (n, n), not {self.h.shape} and {J.shape}")
        self.J: Array = np.add(J, J.T, order="C")
        self.J *= 0.5
        diagonal = self.J.reshape(-1)[:: len(J) + 1]
        self.offset = float(offset + diagonal.sum())
        diagonal[:] = 0.0
        if not math.isfinite(self.offset + self.h.sum() + self.J.sum()):
            raise ValueError("an Ising model cannot hold NaN or infinite coefficients")

    @property
    def n_spins(self) -> int:
        return len(self.h)

    def _with_fields(self, h: Array) -> IsingModel:
        """The same couplings, shared and not copied, with other fields."""
        model = copy.copy(self)
        model.h = h
        return model

    def energy(self, states: ArrayLike) -> Array:
        """The energy of one state, or of each row."""
        x = np.asarray(states, dtype=float)
        return self.offset + np.vecdot(x @ self.J + self.h, x)

    def to_bqm(self, labels: Sequence[Hashable] | None = None) -> dimod.BinaryQuadraticModel:
        """The same model for dimod, over `labels` (by default 0 to n − 1)."""
        import dimod

        bqm = dimod.BinaryQuadraticModel(self.h, self.J, self.offset, dimod.SPIN)
        if labels is not None:
            bqm.relabel_variables(dict(enumerate(labels)))
        return bqm
