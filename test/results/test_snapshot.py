from viewing import cruising

from platoon_mpc.control.messages import Status
from platoon_mpc.results.snapshot import snapshot_of
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate


def test_a_collision_outranks_the_status():
    assert cruising(2, spacing=[7.0, 6.99]).modes() == ["optimal", "collision"]


def test_a_recorded_step_keeps_its_values():
    faults = {"faults": {"cuts": [{"vehicle": 2}]}}
    run = simulate(load_settings(faults, followers=2, duration=3, headway=0.2))
    now = snapshot_of(run, 2)
    assert now.overview()["spacing_error"] == [0.0, *run.spacing_error[2]]
    assert now.overview()["status"][2] == Status.FALLBACK
    assert [each.decision.alone for each in now.answers] == [False, True]
    assert [each.decision.rounds for each in now.answers] == run.effort["rounds"][2].tolist()
