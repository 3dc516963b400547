"""Plates of 8 experiments, by ask and tell. Each step could be run on a different day."""

import optuna

from optuna_ising import KernelBOCSSampler, create_storage


def open_study():
    return optuna.create_study(
        study_name="yield",
        storage=create_storage("sqlite:///lab.db"),
        sampler=KernelBOCSSampler(seed=0),
        direction="maximize",
        load_if_exists=True,
    )


def plan_plate(study):
    trials = [study.ask() for _ in range(8)]
    for trial in trials:
        trial.suggest_categorical("solvent", ["water", "ethanol", "toluene"])
        trial.suggest_int("celsius", 20, 80, step=10)
        for additive in "ABCDEFGH":
            trial.suggest_categorical(additive, [False, True])
    return {trial.number: trial.params for trial in trials}


def measure(recipe):
    """Stands in for the laboratory."""
    additives = 9 * (recipe["A"] and recipe["F"]) + 4 * recipe["C"] - 6 * recipe["D"]
    return 60 + 12 * (recipe["solvent"] == "ethanol") - abs(recipe["celsius"] - 60) / 2 + additives


optuna.logging.set_verbosity(optuna.logging.WARNING)
for plate in range(5):
    recipes = plan_plate(open_study())
    study = open_study()
    for number, recipe in recipes.items():
        study.tell(number, measure(recipe))
    print(f"plate {plate + 1}: best yield {study.best_value:.0f}%")
