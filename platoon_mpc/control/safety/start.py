"""The least gap at which a vehicle can start, such that the guard's guarantee holds at once."""

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import kernel
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.records import Records
from platoon_mpc.control.road_map import slopes_between
from platoon_mpc.control.safety.actuator import PastStep, assume_between
from platoon_mpc.control.safety.assumptions import SIGMAS, SPARE_AT_START
from platoon_mpc.control.safety.mapped import allow_for_drafting, longest_stop
from platoon_mpc.control.safety.resistance import forget
from platoon_mpc.control.safety.state import GuardState, new_state
from platoon_mpc.control.safety.worst_case import largest_within, worst_case
from platoon_mpc.model.road import Road
from platoon_mpc.model.scale import scale_of
from platoon_mpc.support.types import Array

_FARTHEST, _RESOLUTION = 100_000.0, 1e-6


def least_start_gap(
    config: ControllerConfig,
    speed: float,
    ahead_speed: float,
    resistance: float,
    road: Road | None = None,
    place: float = 0.0,
) -> float:
    """Metres, bumper to bumper, for a vehicle that truly meets ``resistance`` m/s² at its speed.

    That leaves out the grades of the ``road``, on which the vehicle ahead is at this ``place``.
    """
    guards, past, _ = new_state(config)
    if road is not None:
        usual = config.spacing + config.headway * speed
        fastest = float(max(speed, ahead_speed))
        _assume_worst_grades(guards, road.table, road.lap, float(place), fastest, usual)
    state = float(speed), float(ahead_speed), float(resistance)
    spacing = _least_spacing(guards, past, *state)
    # Behind a faster vehicle there is room to stop at any gap, but the sensor must still see one.
    spare = SPARE_AT_START * scale_of(config.vehicle.length).distance
    least = config.safety.margin + 2.0 * SIGMAS * config.range_noise + spare
    return max(spacing - config.length_ahead, least)


@kernel
def _assume_worst_grades(
    guards: Records[GuardState], table: Array, lap: float, place: float, speed: float, usual: float
) -> None:
    """The vehicle's own place is not known yet, so take every grade that it might stop on."""
    car, mapped = guards[0].car, guards[0].evidence.mapped
    reach = longest_stop(car, speed, 0.0) + car.map_position_error
    start = place - reach - usual
    least, most = slopes_between((table, lap), start, place + reach)
    mapped.least, mapped.most = least - car.map_slope_error, most + car.map_slope_error
    mapped.climb = max(mapped.most, 0.0)


@kernel
def _least_spacing(
    guards: Records[GuardState],
    past: Records[PastStep],
    speed: float,
    ahead_speed: float,
    true: float,
) -> float:
    car, guard = guards[0].car, guards[0]
    level, mapped = modelled_resistance(car, speed), guard.evidence.mapped
    allow_for_drafting(car, mapped, speed)
    holding = level + mapped.most
    # In its first step the guard goes by the model, and so would let a downhill's push through.
    first = car.max_accel if true < level else min(holding, car.max_accel)
    forget(guard.evidence)
    guard.actuator.start_share = 1.0
    assume_between(guard.actuator, past, holding, holding)
    observed = guard.observed
    observed.ahead_speed, observed.age, observed.speed_variance = ahead_speed, car.dead_time, 1.0
    observed.speed = speed
    worst = worst_case(car, guard, past, min(true, level) + mapped.least)
    room = worst.room - SIGMAS * worst.noise - SPARE_AT_START * car.distance_scale
    too_close, enough = -room, _FARTHEST
    while enough - too_close > _RESOLUTION:
        middle = (too_close + enough) / 2
        if largest_within(car, guard.actuator, worst, room + middle) >= first:
            enough = middle
        else:
            too_close = middle
    return enough
