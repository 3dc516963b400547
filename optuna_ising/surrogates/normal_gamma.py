"""BOCS with a normal-gamma prior: the overall scale is uncertain too."""

from __future__ import annotations

from optuna_ising._util import Rng
from optuna_ising.surrogates.normal import TEMPERING, NormalSurrogate
from optuna_ising.surrogates.posterior import Prior

_SHAPE = 1.0


class NormalGammaSurrogate(NormalSurrogate):
    """σ⁻² ~ Gamma(1, β), and every variance of the normal prior is multiplied by σ².

    Given the data, σ⁻² ~ Gamma(1 + t/2, β + yᵀK⁻¹y/2), so α follows a Student t.
    """

    def __init__(
        self, beta: float = 1.0, prior: Prior | None = None, tempering: float = TEMPERING
    ) -> None:
        super().__init__(prior, tempering)
        self._beta = beta

    def _scale(self, rng: Rng) -> float:
        rate = self._beta + self._posterior.misfit(self._y) / 2
        return float(rng.gamma(_SHAPE + len(self._y) / 2, 1 / rate)) ** -0.5
