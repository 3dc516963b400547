"""When to give up a local optimum: the trials, read in order, as a series of descents."""

from __future__ import annotations

from optuna_ising._util import Array

_GRACE = 10  # the first trials are random, so they cannot be stalling
_TIE = 1e-9
# Trials without progress before a restart. More spins mean more neighbours to rule out.
_MIN_PATIENCE, _PATIENCE_A_SPIN = 15, 0.6


class Descent:
    """The current one. It follows from the values alone, so a stored study carries on with it."""

    def __init__(self, n_spins: int) -> None:
        self._patience = max(_MIN_PATIENCE, _PATIENCE_A_SPIN * n_spins)
        self.number = 0  # how many have ended
        self.length = 0  # how many of the latest trials are this one's
        self.stall = 0  # how many of those came after its best
        self.n_trials = 0

    def follow(self, y: Array, n_new: int) -> None:
        """Take in the last `n_new` of the values y."""
        for end in range(len(y) - n_new, len(y)):
            earlier = y[max(end - self.length, 0) : end]
            improved = not len(earlier) or y[end] < earlier.min() - _TIE
            self.n_trials, self.length = self.n_trials + 1, self.length + 1
            self.stall = 0 if improved or self.n_trials <= _GRACE else self.stall + 1
            if self.stall >= self._patience:
                self.number, self.length, self.stall = self.number + 1, 0, 0

    @property
    def reach(self) -> int | None:
        """How many digits the next trial may change, if it is limited."""
        if self.stall >= 5 and self.stall % 2:
            return 1  # the model is failing here, so plain hill climbing gets every other trial
        # A long step leads straight back to a known optimum. That is the right move on a noisy or
        # quadratic objective and a waste on a rugged one, so descents take turns.
        return 3 if self.number % 2 else None
