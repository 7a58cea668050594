"""Open the gap in good time where a grade ahead will make the guard ask for more room.

A descent lengthens the follower's stop, and a climb shortens that of the vehicle ahead. The guard
allows for either as soon as it is within stopping distance, which may be from one step to the next.
"""

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.records import Record
from platoon_mpc.control.road_map import Map, row_after, row_at
from platoon_mpc.control.safety.mapped import WEAKEST_BRAKING, MappedResistance

# The gap changes by a metre in so many metres of road, which easing off the throttle can do.
_ROAD_PER_GAP = 120.0
# The road is searched this many seconds ahead.
_FORESEEN = 40.0


class GradeRoom(Record):
    """The metres that grades add to the guard's needs: now, and as the spacing allows for them."""

    present: float
    foreseen: float
    per_squared_speed: float  # the latter [s²/m]
    opening: float  # how fast that grows [m/s]


@borrowing_kernel
def foresee_grades(
    car: Parameters, it: GradeRoom, mapped: MappedResistance, road: Map, speed: float
) -> None:
    """Move on by one period."""
    least, climb, begin = mapped.least, mapped.climb, row_after(road, mapped.reach)
    most = it.present = _room(car, speed, mapped.here, least, climb)
    for number in range(begin, begin + len(road[0])):
        place, slope, _ = row_at(road, number)
        least = min(least, slope - car.map_slope_error)
        climb = max(climb, slope + car.map_slope_error)
        # The vehicle ahead comes to a climb sooner.
        farther = max(place - mapped.reach - car.spacing, 0.0)
        most = max(most, _room(car, speed, mapped.here, least, climb) - farther / _ROAD_PER_GAP)
        if farther > _FORESEEN * speed:
            break
    before, usual_rate = it.per_squared_speed * speed * speed, speed / _ROAD_PER_GAP
    it.foreseen = max(most, before - car.period * usual_rate)
    it.opening = min((it.foreseen - before) / car.period, usual_rate)
    it.per_squared_speed = it.foreseen / max(speed, car.gentle * car.response_time) ** 2


@kernel
def _room(car: Parameters, speed: float, here: float, least: float, climb: float) -> float:
    """What these slopes add to the room that a cruise needs, in metres."""
    braking = max(car.max_brake + least, WEAKEST_BRAKING)
    own = 1.0 / braking - 1.0 / car.max_brake
    ahead = 1.0 / car.ahead_brake - 1.0 / (car.ahead_brake + climb)
    return speed * (speed * (own + ahead) / 2 + car.longest_lag * (here - least) / braking)
