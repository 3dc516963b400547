"""A backend of one's own: steepest descent from a few random states."""

import numpy as np
import optuna

from optuna_ising import Backend, KernelBOCSSampler, suggest_spins


class SteepestDescent(Backend):
    def solve(self, model, rng):
        states = rng.choice([-1.0, 1.0], (8, model.n_spins))
        for x in states:
            # Flipping spin i changes the energy by −2·xᵢ·(h + 2Jx)ᵢ.
            while (drop := x * (model.h + 2 * model.J @ x)).max() > 1e-12:
                x[drop.argmax()] *= -1
        return states


def objective(trial):
    spins = suggest_spins(trial, "s", 16)
    return float(spins @ np.roll(spins, 1))


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(sampler=KernelBOCSSampler(seed=0, backend=SteepestDescent()))
study.optimize(objective, n_trials=80)
print("lowest energy of the ring:", study.best_value)
