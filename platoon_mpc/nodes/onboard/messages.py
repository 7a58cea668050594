"""Turn what a vehicle says and decides on board into messages, and back."""

import math
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.messages import Status
from platoon_mpc.control.radio.onboard_beacon import OnboardBeacon
from platoon_mpc.model.centreline import Pose
from platoon_mpc.nodes.beacon_radio import beacon_from, beacon_message
from platoon_mpc.nodes.onboard.vehicle import OnboardVehicle, Step
from platoon_mpc.results.vehicle_log import Mode
from platoon_mpc.views.health import VERDICTS, Finding, Level, distrust_message

_AS_THEY_ARE = [name for name in OnboardBeacon._fields if name not in ("beacon", "pose")]
_LEVELS = {Mode.WAITING: Level.WARN, Mode.STOPPED: Level.WARN, Mode.BLIND: Level.ERROR}


def onboard_message(says: OnboardBeacon) -> Any:
    """As it goes on the wire."""
    pose = {name: float(value) for name, value in says.pose._asdict().items()}
    rest = {name: getattr(says, name) for name in _AS_THEY_ARE}
    return msg.OnboardBeacon(beacon=beacon_message(says.beacon), **pose, **rest)


def onboard_from(got: Any) -> OnboardBeacon:
    """The inverse of :func:`onboard_message`. The vehicle checks the numbers."""
    rest = {name: getattr(got, name) for name in _AS_THEY_ARE}
    return OnboardBeacon(beacon=beacon_from(got.beacon), pose=Pose(got.x, got.y, got.yaw), **rest)


def state_message(vehicle: OnboardVehicle, step: Step, trouble: str, stamp: Any) -> Any:
    """How the vehicle stands after this step."""
    orders, motion = vehicle.orders, step.motion
    state = msg.OnboardState(
        vehicle=vehicle.car.id,
        mode=step.mode.value,
        trouble=trouble,
        engaged=vehicle.engaged,
        stopped=bool(vehicle.stop.number),
        status=int(step.status),
        ahead=-1 if step.ahead is None else step.ahead,
        distrusts=-1 if step.distrusts is None else step.distrusts,
        speed=float(motion.speed) if motion else math.nan,
        acceleration=float(step.acceleration),
        gap=float(step.gap),
        desired_gap=float(step.desired_gap),
        manoeuvre=orders.task.name.lower() if orders.task else "",
        phase=orders.phase,
        reason=orders.reason,
    )
    state.header.stamp = stamp
    return state


def finding_of(state: Any) -> Finding:
    """A state as a line of diagnostics."""
    level, verdict = VERDICTS[Status(state.status)]
    if state.distrusts >= 0 and level <= Level.WARN:
        verdict = distrust_message(state.distrusts)
    level = max(level, _LEVELS.get(Mode(state.mode), Level.OK), Level(bool(state.trouble)))
    detail = state.trouble or (verdict if state.status else "")
    names = ("mode", "engaged", "stopped", "ahead", "manoeuvre", "phase")
    values = {name: str(getattr(state, name)).lower() for name in names}
    values |= {"speed_mps": f"{state.speed:.2f}", "gap_m": f"{state.gap:.2f}"}
    values["distrusts"] = str(state.distrusts) if state.distrusts >= 0 else ""
    return Finding(state.vehicle, level, state.mode + (detail and f": {detail}"), values)
