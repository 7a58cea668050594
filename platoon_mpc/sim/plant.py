"""The simulated vehicle and its sensors."""

import functools
import random

from platoon_mpc.control.messages import Measurement, located, new_measurement
from platoon_mpc.model.dynamics import actuate, lag_pieces, travel
from platoon_mpc.model.vehicle import RoadLoad, Vehicle, limits, resistance, road_load
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.settings.schema import Settings, lag_of


@functools.lru_cache(maxsize=4096)
def _lag_shares(lag: float, duration: float) -> tuple[list[float], float, float, float]:
    """What becomes of 1 m/s² by which the actuator differs from its command.

    Its mean in each piece of the interval, the distance and the speed that it adds, and its rest.
    """
    pieces, means = lag_pieces(lag, duration), []
    farther, faster, rest = 0.0, 0.0, 1.0
    for _ in range(pieces):
        mean, rest = actuate(rest, 0.0, lag, duration / pieces)
        distance, faster = travel(faster, mean, duration / pieces)
        farther += distance
        means.append(mean)
    return means, farther, faster, rest


class Plant:
    """a = w − c₂v² − c₃g − g sin(slope), where the actuator's output w follows the command.

    Its grade and its drag are the same everywhere. :func:`new_plant` makes one that feels the road.
    """

    # The share of its drag that its neighbours leave it.
    drag_share = 1.0

    def __init__(self, vehicle: Vehicle, settings: Settings, position: float, speed: float) -> None:
        self.vehicle, self.position, self.speed = vehicle, position, speed
        self.acceleration = 0.0
        faults = self._faults = settings.faults
        # A driver's model gives the car's acceleration, with the usual lag already in it.
        lag = lag_of(settings.platoon, vehicle) if vehicle.has_radio else vehicle.lag or 0.0
        self._lag = faults.lag_factor * lag
        self._duration = settings.control.period
        self._shares = _lag_shares(self._lag, self._duration)
        self._load = road_load(vehicle, faults.grade, faults.drag_factor, faults.rolling_factor)
        self._output = self.holding_command()
        # The commands within the dead time, oldest first, each with the time for which it holds.
        self._on_their_way: tuple[tuple[float, float], ...] = ((self._output, vehicle.dead_time),)
        self._noise = random.Random(f"{faults.seed} sensors {vehicle.id}")

    def holding_command(self) -> float:
        """The command that keeps the present speed."""
        return resistance(self._load, self.speed)

    def advance(self, command: float, duration: float, loss: float | None = None) -> None:
        """Hold ``command`` for ``duration``, against a resistance of ``loss`` m/s².

        If left out that is the present one, which the paper's step holds throughout.
        """
        vehicle, loss = self.vehicle, resistance(self._load, self.speed) if loss is None else loss
        lowest, highest = limits(vehicle, self.speed)
        if not lowest <= command <= highest:
            command = min(max(command, lowest), highest)
        if not vehicle.dead_time:
            self._respond(command, loss, duration)
            return
        waiting = [*self._on_their_way, (command, duration)]
        while duration > 1e-12:
            due, lasts = waiting.pop(0)
            if lasts > duration:
                waiting.insert(0, (due, lasts - duration))
            self._respond(due, loss, min(lasts, duration))
            duration -= lasts
        self._on_their_way = tuple(waiting)

    def _respond(self, command: float, loss: float, duration: float) -> None:
        if duration != self._duration:
            self._duration, self._shares = duration, _lag_shares(self._lag, duration)
        means, farther, faster, rest = self._shares
        speed, net, lagging = self.speed, command - loss, self._output - command
        if speed + duration * (net - abs(lagging)) > 0.0:
            # It cannot come to a stop, so the pieces simply add up.
            self.position += duration * (speed + 0.5 * duration * net) + lagging * farther
            speed += duration * net + lagging * faster
        else:
            for mean in means:
                distance, speed = travel(speed, net + lagging * mean, duration / len(means))
                self.position += distance
        self.speed, self._output = speed, command + lagging * rest
        self.acceleration = self._output - loss if speed > 0.0 else 0.0

    def measure(self, ahead_position: float, ahead_speed: float) -> Measurement:
        """What the wheels and the radar report. Wheels that stand still report exactly zero."""
        spacing, faults = ahead_position - self.position, self._faults
        if not (faults.range_noise or faults.speed_noise):
            return new_measurement((self.speed, spacing, ahead_speed))
        own, ahead = (self._noise.gauss(0.0, faults.speed_noise) for _ in range(2))
        return Measurement(
            max(self.speed + own, 1e-6) if self.speed > 0.0 else 0.0,
            spacing + self._noise.gauss(0.0, faults.range_noise),
            max(ahead_speed + ahead, 0.0),
        )


class RoadPlant(Plant):
    """It feels the grade at its nose, and its ``drag_share``. It knows its place on the map."""

    def __init__(self, vehicle: Vehicle, settings: Settings, position: float, speed: float) -> None:
        self._road = road_of(settings)
        super().__init__(vehicle, settings, position, speed)
        self._output = min(self._output, limits(vehicle, speed)[1])
        self._on_their_way = ((self._output, vehicle.dead_time),)

    def holding_command(self) -> float:
        """The command that keeps the present speed."""
        return resistance(self._load_at(self.position), self.speed)

    def advance(self, command: float, duration: float, loss: float | None = None) -> None:
        """As a :class:`Plant` does, on the grade of the middle of the way."""
        if loss is None:
            loss = resistance(self._load_at(self.position + self.speed * duration / 2), self.speed)
        # The power must be enough at the speed at which the command will act.
        gain = max(self.acceleration, 0.0) * (self._lag + self.vehicle.dead_time + duration / 2)
        super().advance(min(command, limits(self.vehicle, self.speed + gain)[1]), duration, loss)

    def measure(self, ahead_position: float, ahead_speed: float) -> Measurement:
        """What a :class:`Plant` reports, and its place on the road."""
        return located(super().measure(ahead_position, ahead_speed), self._road, self.position)

    def _load_at(self, place: float) -> RoadLoad:
        faults = self._faults
        grade = faults.grade + (self._road.grade_at(place) if self._road else 0.0)
        drag_factor = faults.drag_factor * self.drag_share
        return road_load(self.vehicle, grade, drag_factor, faults.rolling_factor)


def new_plant(vehicle: Vehicle, settings: Settings, position: float, speed: float) -> Plant:
    """A vehicle on the run's road."""
    kind = RoadPlant if vehicle.mass or road_of(settings) else Plant
    return kind(vehicle, settings, position, speed)
