"""The simulated vehicle and its sensors."""

import functools
import random

from platoon_mpc.control.messages import Measurement, new_measurement
from platoon_mpc.model.dynamics import actuate, lag_pieces, travel
from platoon_mpc.model.vehicle import Vehicle, limits, resistance, road_load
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
    """a = w − c₂v² − c₃g − g sin(slope), where the actuator's output w follows the command."""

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
