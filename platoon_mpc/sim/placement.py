"""Where vehicles start. A place that the user has not chosen is never inside the safe gap."""

import math
from dataclasses import replace

from platoon_mpc.control.config import newcomer_config
from platoon_mpc.control.safety.start import least_start_gap
from platoon_mpc.model.vehicle import Vehicle
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.settings.schema import Settings, desired_spacing, vehicle_lengths
from platoon_mpc.sim.drivers import habits_of
from platoon_mpc.sim.plant import Plant


def safe_gap(
    settings: Settings,
    vehicle: Vehicle,
    speed: float,
    ahead_speed: float,
    by_the_clock: bool = False,
    place: float = 0.0,
) -> float:
    """The gap in metres from which the guarantee holds, with the run's grade and noise.

    The vehicle ahead is at this ``place`` of the run's road.
    """
    resistance = Plant(vehicle, settings, 0.0, speed).holding_command()
    config = newcomer_config(settings, vehicle, by_the_clock)
    gap = least_start_gap(config, speed, ahead_speed, resistance, road_of(settings), place)
    # Whole millimetres are the same on every computer, whatever its rounding.
    return math.ceil(1e3 * gap) / 1e3


def starting_line(
    settings: Settings, leader_speed: float, by_the_clock: bool = False
) -> list[tuple[float, float]]:
    """Each follower's position and speed at time 0, with the leader at position 0."""
    position, ahead_speed, line = 0.0, leader_speed, []
    safe_gaps: dict[tuple[Vehicle, float, float, bool, float], float] = {}
    habits, road = habits_of(settings), road_of(settings)
    for vehicle, length_ahead in zip(
        settings.platoon.followers, vehicle_lengths(settings.platoon), strict=False
    ):
        speeds = (vehicle.start_speed, settings.start.speed, leader_speed)
        speed = next(given for given in speeds if given is not None)
        spacing = vehicle.start_spacing or settings.start.spacing
        if spacing is None:
            place = position if road else 0.0
            case = replace(vehicle, id=1, name=""), speed, ahead_speed, by_the_clock, place
            if case not in safe_gaps:
                safe_gaps[case] = safe_gap(settings, *case)
            usual = (
                desired_spacing(settings.platoon, length_ahead, speed)
                if vehicle.has_radio
                else length_ahead + habits.gap(speed)
            )
            spacing = max(usual, length_ahead + safe_gaps[case])
        position, ahead_speed = position - spacing, speed
        line.append((position, speed))
    return line
