"""The leaders `cruise` and `eco`, which are vehicles that drive the road to its end."""

import math
from collections import deque
from typing import TYPE_CHECKING

from platoon_mpc.control.radio.convoy import NOBODY, Convoy
from platoon_mpc.leader.cruise_control import CruiseControl
from platoon_mpc.leader.scenarios import DURATION, shrinking
from platoon_mpc.model.road import LEVEL
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.faults import FaultSettings
from platoon_mpc.settings.leader import ECO
from platoon_mpc.settings.schema import Settings, leader_vehicle, most_steps
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.packages import require_packages

if TYPE_CHECKING:
    from platoon_mpc.leader.eco import Eco

# Until the leader arrives, the run is said to last this many steps longer, or twice as many.
_NOTICE = 100


def _car(settings: Settings, faults: FaultSettings) -> CruiseControl:
    return CruiseControl(settings, leader_vehicle(settings), road_of(settings) or LEVEL, faults)


def _end(settings: Settings, car: CruiseControl) -> float:
    """The place at which the run ends, or infinity if it ends at a time."""
    return math.inf if settings.run.duration or not car.road.length else car.road.length


def cruising_trace(settings: Settings) -> Trace:
    """How `cruise` would drive alone, which is all that is known of either leader before a run."""
    car = _car(settings, settings.faults)
    end, longest = _end(settings, car), most_steps(settings) * settings.control.period
    duration = settings.run.duration or DURATION * shrinking(settings.platoon)[1]
    drive = car.drive_on(end, longest if end < math.inf else min(duration, longest))
    if drive.speed[-1] == 0.0 and not car.can_move_off(place := drive.place.item(-1)):
        raise InputError(
            f"the leader stalls at {place / 1e3:.2f} km, on a grade of "
            f"{car.road.grade_at(place) + settings.faults.grade:.1%}; raise its and the followers' "
            f"max_accel, which for leader.vehicle is {car.vehicle.max_accel:g} m/s²"
        )
    if drive.place[-1] < end < math.inf:
        raise InputError(
            f"the road's {end / 1e3:g} km take over {longest:g} s, which is the limit for this "
            "platoon and period; shorten the road, or give --duration"
        )
    notes = []
    if 0.0 < car.road.length < drive.place[-1] and end == math.inf:
        notes.append(f"the road ends at {car.road.length / 1e3:g} km, and its last row then holds")
    if car.set_speed > settings.platoon.max_speed:
        notes.append(
            f"--set-speed is over the followers' speed limit of {settings.platoon.max_speed:g} "
            "m/s, so they will fall behind; "
            f"--max-speed {math.ceil(car.set_speed + car.overspeed)} lets them keep up"
        )
    return Trace(drive.time, drive.speed, tuple(notes))


class DrivingLeader:
    """It drives step by step. The run is expected to end at ``last_step``, until it arrives.

    ``convoy`` is the newest word from behind.
    """

    def __init__(self, settings: Settings, last_step: int) -> None:
        self._car = car = _car(settings, settings.faults)
        self._period, self._factor = settings.control.period, settings.faults.announce_factor
        self._end, self._step = _end(settings, car), -1
        self.last_step, self._most_steps = last_step, most_steps(settings)
        if self._end < math.inf:
            self.last_step = min(last_step + 2 * _NOTICE, self._most_steps)
        self.convoy: Convoy = NOBODY
        whole, self._part = divmod(round(settings.faults.announce_delay / self._period, 9), 1.0)
        self._accelerations = deque([0.0] * (int(whole) + 2), int(whole) + 2)
        self.eco: Eco | None = None
        if settings.leader.source == ECO:
            require_packages("--leader eco", "ecos", "cvxpy")
            from platoon_mpc.leader import eco

            pacer, end = _car(settings, FaultSettings()), self._end
            if end == math.inf:
                # A run that ends at a time should end at cruise control's place and speed too.
                end = pacer.drive_on(end, last_step * self._period).place.item(-1)
            self.eco = eco.Eco(car, pacer, max(end, car.set_speed * car.coarse_step))

    def at(self, step: int, drag_share: float) -> tuple[float, float, float, float]:
        """Drive on to this step. Returns position, speed, and true and announced acceleration."""
        car, past = self._car, self._accelerations
        while self._step < step:
            if self._step >= 0:
                car.advance(self._period)
            self._step += 1
            aim = self.eco.aim(self.convoy, drag_share) if self.eco else None
            car.decide(self._period, drag_share, aim, self.convoy)
            past.append(car.acceleration)
            if car.place >= self._end:
                self.last_step = min(self.last_step, self._step)
            elif self._end < math.inf and self.last_step - self._step < _NOTICE:
                self.last_step = min(self.last_step + _NOTICE, self._most_steps)
        announced = self._factor * (past[1] + self._part * (past[0] - past[1]))
        return car.place, car.speed, car.acceleration, announced
