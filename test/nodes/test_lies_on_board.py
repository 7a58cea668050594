"""A leader on board that lies before its hardest stop, judged by the rig's own world."""

import pytest
from onboard_rig.in_process import Rig
from onboard_rig.world import CARS, Build
from rides import LTE
from ros_support import require_ros

START, STOP = 3.0, 6.0


def stop_behind(folder, build, speed, faults):
    trace = (0, speed), (STOP, speed), (STOP + speed / build.brake, 0), (99, 0)
    options = {"config": {"faults": faults}, **LTE}
    rig = Rig(folder, build=build, trace=trace, speed=speed, options=options).boot()
    return rig.run(STOP + speed / build.brake + 1.5)


def distrusted(rig, own):
    return {step.distrusts for step in rig.computers[own].steps} - {None}


@pytest.mark.parametrize(
    "lie",
    [{"acceleration": 2}, {"speed": 1}, {"position": 1}, {"position": -1, "speed": 1}],
    ids=str,
)
def test_the_liar_is_named_within_2_s_and_not_hit(tmp_path, lie):
    rig = stop_behind(tmp_path, Build(), 2.0, {"lies": [{"vehicle": 0, "start": START, **lie}]})
    steps, period = rig.computers[1].steps, rig[1].config.control.period
    assert steps[round(START / period) - 2].distrusts is None
    assert steps[round((START + 2.0) / period)].distrusts == 0
    assert not distrusted(rig, 2)
    assert rig.truth.of("gap").min() > 0.1


@pytest.mark.parametrize(("build", "speed"), [(Build(), 2.0), (CARS, 20.0)], ids=["robots", "cars"])
def test_an_honest_stop_after_a_dropout_blames_nobody(tmp_path, build, speed):
    dropout = {"vehicle": 1, "start": START, "end": START + 0.4}
    rig = stop_behind(tmp_path, build, speed, {"radar": [dropout]})
    assert not distrusted(rig, 1) | distrusted(rig, 2)
    assert rig.truth.of("gap").min() > 0.2 * build.length


def test_the_state_and_the_diagnostics_name_the_liar(tmp_path):
    require_ros()
    from builtin_interfaces.msg import Time

    from platoon_mpc.nodes.onboard.messages import finding_of, state_message

    options = {"config": {"faults": {"lies": [{"vehicle": 0, "start": 1, "acceleration": 3}]}}}
    rig = Rig(tmp_path, (0, 1), trace=((0, 2), (99, 2)), speed=2.0, options=options).boot().run(3)
    state = state_message(rig[1], rig.computers[1].last, "", Time())
    assert state.distrusts == 0
    assert "distrusts vehicle 0" in finding_of(state).message
