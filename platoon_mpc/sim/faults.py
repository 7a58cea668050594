"""The timed lies and radar faults of a run, the same in one process, over ROS and on board."""

import math

from platoon_mpc.control.messages import Located, Measurement, located
from platoon_mpc.control.radio.beacon import ACCELERATION, HEADER_SIZE, SPEED, Beacon, stages_in
from platoon_mpc.settings.faults import BIAS, DROPOUT, FaultSettings, Lie


def lie_of(faults: FaultSettings, sender: int, time: float) -> Lie | None:
    """The sum of this vehicle's lies at this time."""
    told = [lie for lie in faults.lies if lie.vehicle == sender and lie.covers(round(time, 9))]
    if not told:
        return None
    return Lie(
        sender,
        acceleration=sum(lie.acceleration for lie in told),
        speed=sum(lie.speed for lie in told),
        position=sum(lie.position for lie in told),
    )


def falsified(faults: FaultSettings, beacon: Beacon, time: float) -> Beacon:
    """The beacon as its sender broadcasts it. A false acceleration is in all of its plan too."""
    if (lie := lie_of(faults, beacon.sender, time)) is None:
        return beacon
    data, says = beacon.data.copy(), beacon.presence
    data[SPEED] += lie.speed
    data[ACCELERATION] += lie.acceleration
    data[HEADER_SIZE : HEADER_SIZE + stages_in(len(data))] += lie.acceleration
    return beacon._replace(
        data=data, presence=says and says._replace(tail=says.tail + lie.position)
    )


def misread(
    faults: FaultSettings, vehicle: int, sensed: Measurement, length_ahead: float, time: float
) -> Measurement:
    """The measurement as this vehicle's radar gives it. With no echo, its two values are NaN."""
    speed, spacing, ahead_speed = sensed
    for fault in faults.radar:
        if fault.vehicle != vehicle or not fault.covers(round(time, 9)):
            continue
        if fault.kind == DROPOUT or fault.range is None:
            spacing = ahead_speed = math.nan
        elif fault.kind == BIAS:
            spacing += fault.range
        elif length_ahead + fault.range < spacing:
            # A ghost keeps its range, but does not hide that what is behind it slows.
            spacing, ahead_speed = length_ahead + fault.range, min(speed, ahead_speed)
    faulty = Measurement(speed, spacing, ahead_speed)
    return located(faulty, sensed.road, sensed.position) if type(sensed) is Located else faulty
