"""The spacing that a line of members needs in a steady cruise, for checks before a run."""

import itertools
from collections.abc import Sequence

from platoon_mpc.control.agreement.grading import graded_limit, grading_of
from platoon_mpc.control.agreement.opening import steady_room
from platoon_mpc.control.agreement.protocol import MOST_BEHIND
from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.cruise import settled_guard
from platoon_mpc.control.messages import Measurement

# A platoon's gaps are no longer than usual, and those of its first members are the shortest.
_MOST_CHECKED = 2 * MOST_BEHIND


def agreed_spacings(
    configs: Sequence[ControllerConfig], speed: float, holding: Sequence[float]
) -> list[float]:
    """In metres, for each of the followers before the first that has no radio.

    ``holding`` is the command that keeps each at this speed.
    """
    members = list(itertools.takewhile(lambda each: each.vehicle.has_radio, configs))
    promised, drag, spacings = configs[0].safety.agreed_braking or 0.0, 0.0, []
    for place, config in enumerate(members[:_MOST_CHECKED]):
        behind = [each.vehicle.max_brake for each in members[place + 1 :]]
        grading, limit = grading_of(config), config.vehicle.max_brake
        if behind:
            count = min(len(behind), MOST_BEHIND + 1)
            limit = min(graded_limit(grading, promised, count, min(behind)), limit)
        sensed = Measurement(speed, config.spacing + config.headway * speed, speed)
        guard = settled_guard(config, sensed, holding[place])
        ahead = min(promised, config.assumed_brake)
        spacings.append(sensed.spacing - steady_room(guard.state, guard.past, limit, ahead, drag))
        promised = max(limit + grading.promised_beyond, promised)
        drag = max(drag, config.vehicle.drag)
    return spacings
