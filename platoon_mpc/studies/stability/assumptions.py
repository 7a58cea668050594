"""Whether settings meet the paper's assumptions A.1 to A.3, and who breaks one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.model.vehicle import LEADER_ID, resistance
from platoon_mpc.settings.schema import Settings
from platoon_mpc.settings.weights import platoon_weights


class Breach(NamedTuple):
    """One way in which the vehicle with this id breaks an assumption."""

    vehicle: int
    cause: str


def check_assumptions(settings: Settings, motion: LeaderMotion) -> dict[str, list[Breach]]:
    """The breaches of each assumption, by its name."""
    return {
        "A.1": list(_of_graph(settings)),
        "A.2": [*_of_leader(settings, motion), *_of_followers(settings)],
        "A.3": list(_of_weights(settings)),
    }


def _of_graph(settings: Settings) -> Iterator[Breach]:
    """The chain is always part of the graph and links work both ways, so only faults break it."""
    faults = settings.faults
    for outages, what in ((faults.cuts, "link to its predecessor"), (faults.crashes, "controller")):
        for outage in outages:
            yield Breach(outage.vehicle, f"its {what} is down from {outage.start:g} s")
    if faults.loss == 1.0:
        for car in settings.platoon.followers:
            yield Breach(car.id, f"all its messages are lost from {faults.start:g} s")


def _of_leader(settings: Settings, motion: LeaderMotion) -> Iterator[Breach]:
    platoon, speed = settings.platoon, motion.speed
    for broken, step, limit in (
        (
            speed.min() <= platoon.min_speed,
            speed.argmin(),
            f"not above v_min, {platoon.min_speed:g}",
        ),
        (speed.max() > platoon.max_speed, speed.argmax(), f"above v_max, {platoon.max_speed:g}"),
    ):
        if broken:
            time = step * settings.control.period
            yield Breach(
                LEADER_ID, f"its speed of {speed[step]:.4g} m/s at {time:g} s is {limit} m/s"
            )


def _of_followers(settings: Settings) -> Iterator[Breach]:
    period = settings.control.period
    for car in settings.platoon.followers:
        if car.reaction < period:
            yield Breach(
                car.id, f"its reaction time, {car.reaction:g} s, is below the period, {period:g} s"
            )
        if (needed := resistance(car, settings.platoon.max_speed)) >= car.max_accel:
            yield Breach(
                car.id,
                f"drag and rolling take {needed:.3g} m/s² at v_max, "
                f"and it has only {car.max_accel:g} m/s²",
            )


def _of_weights(settings: Settings) -> Iterator[Breach]:
    """The weights are diagonal by construction, which leaves their signs."""
    alpha, beta, zeta, _, _ = platoon_weights(settings)
    for place in np.flatnonzero(((alpha < 0) | (beta < 0) | (zeta <= 0)).any(axis=0)):
        yield Breach(settings.platoon.followers[place].id, "it needs α ≥ 0, β ≥ 0 and ζ > 0")
