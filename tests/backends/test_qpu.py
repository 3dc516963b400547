import pickle

import dimod
import optuna
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from dwave.system.testing import MockDWaveSampler
from minorminer import busclique
from optuna.trial import TrialState

from optuna_ising import NBOCSSampler
from optuna_ising.backends import resolve_backend
from tests.helpers import count_repeats, random_model, run, spin_glass


class Chip(MockDWaveSampler):
    def __init__(self):
        super().__init__(
            topology_type="pegasus",
            topology_shape=[3],
            parameter_warnings=False,
            substitute_sampler=SimulatedAnnealingSampler(),
            substitute_kwargs={"num_sweeps": 200, "seed": 0},
        )
        self.calls, self.broken = [], False

    def sample(self, bqm, **settings):
        if self.broken:
            raise RuntimeError("solver offline")
        self.calls.append(settings)
        return super().sample(bqm, **settings)


def use_account(monkeypatch, connect):
    monkeypatch.setattr("dwave.system.DWaveSampler", connect)
    monkeypatch.setattr("dwave.cloud.config.load_config", lambda: {"token": "not-a-token"})


def test_ground_states_agree_with_the_exact_solver(rng):
    backend = resolve_backend(Chip())
    for seed in range(5):
        model = random_model(7, seed)
        lowest = dimod.ExactSolver().sample(model.to_bqm()).first.energy
        assert model.energy(backend.solve(model, rng)).min() == pytest.approx(lowest)


def test_the_whole_path_embeds_once_and_records_qpu_time(monkeypatch):
    chip, searches, find = Chip(), [], busclique.find_clique_embedding
    use_account(monkeypatch, lambda: chip)
    objective, least = spin_glass(8)
    study = run(NBOCSSampler(seed=0, backend="qa"), objective, 11)
    monkeypatch.setattr(
        busclique, "find_clique_embedding", lambda *a, **k: searches.append(a) or find(*a, **k)
    )
    study.optimize(objective, 40)
    assert searches == []
    assert study.best_value == pytest.approx(least)
    assert [(c["num_reads"], c["annealing_time"]) for c in chip.calls] == [(10, 20)] * 41
    timed = [t.number for t in study.trials if t.user_attrs.get("qpu_access_time_us", 0) > 0]
    assert timed == list(range(10, 51))
    pickle.loads(pickle.dumps(study)).optimize(objective, 1)
    assert len(chip.calls) == 42


def test_no_token_is_refused_before_any_client_is_made(monkeypatch):
    monkeypatch.setattr("dwave.system.DWaveSampler", lambda: pytest.fail("made a client"))
    with pytest.raises(ValueError, match="needs a D-Wave token"):
        NBOCSSampler(backend="qa")


def test_too_large_a_problem_is_refused_before_any_evaluation():
    study = optuna.create_study(sampler=NBOCSSampler(backend=Chip()))
    with pytest.raises(ValueError, match=r"holds 2\d fully coupled spins"):
        study.optimize(spin_glass(60)[0], 5)
    assert [trial.state for trial in study.trials] == [TrialState.FAIL]


def test_a_failure_mid_study_is_raised_and_loses_nothing():
    chip, objective = Chip(), spin_glass(8)[0]
    study = run(NBOCSSampler(seed=0, backend=chip), objective, 14)
    chip.broken = True
    with pytest.raises(ConnectionError, match="solver offline"):
        study.optimize(objective, 5)
    chip.broken = False
    study.optimize(objective, 5)
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 19
    assert count_repeats(study) == 0
