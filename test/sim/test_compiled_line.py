"""The compiled loop decides exactly as the controllers do one by one."""

import numpy as np
import pytest
from rides import LTE, NOISE

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.broadcast import Broadcast
from platoon_mpc.sim.compiled_line import CompiledLine
from platoon_mpc.sim.simulation import Simulation

CUT = {"faults": {"cuts": [{"vehicle": 2, "start": 50, "end": 54}]}}


@pytest.mark.parametrize(
    ("config", "options"),
    [
        (None, {"followers": 1}),
        (None, {**LTE, **NOISE}),
        (None, {"delay": 0.05, "jitter": 0.6, "loss": 0.3, "burst": 8, "faults_from": 20}),
        (None, {"platoon": "robots", "loss": 1, "faults_from": 10}),
        (None, {"platoon": "medium", "method": "beacon", "horizon": 10, "loss": 0.2}),
        (None, {"announce_factor": -1, **LTE, **NOISE}),
        (CUT, {"followers": 4, "comfort": False}),
    ],
)
def test_every_row_of_the_log_is_the_same(config, options):
    settings = load_settings(config, **{"platoon": "cars", "duration": 60, **options})
    compiled = Simulation(settings)
    assert isinstance(compiled.solver, CompiledLine)
    runs = compiled.run(), Simulation(settings, None, Broadcast).run()
    spells, expected_spells = (run.distrust.spells(run.steps) for run in runs)
    assert spells == expected_spells
    assert bool(spells) == ("announce_factor" in options)
    rows, expected = (run.log().rows for run in runs)
    for name in rows.dtype.names:
        np.testing.assert_array_equal(rows[name], expected[name], name)


def test_a_vehicle_whose_solver_fails_brakes_fully_and_then_drives_on():
    controller = Controller(controller_configs(load_settings(platoon="cars"))[0])
    cruise, weights = Measurement(25.0, 27.5, 25.0), controller.problem.stages["alpha"].copy()
    controller.problem.stages["alpha"] = np.nan
    [_], failed = controller.begin(0, cruise)
    assert (failed.status, failed.command, failed.alone) == (Status.SOLVER_FAILED, -8.0, True)
    controller.problem.stages["alpha"] = weights
    assert controller.begin(1, cruise)[1].status < Status.SOLVER_FAILED
