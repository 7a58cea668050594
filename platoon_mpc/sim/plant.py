"""The simulated vehicle and its sensors."""

import functools
import random

from platoon_mpc.control.messages import Measurement, new_measurement
from platoon_mpc.model.dynamics import actuate, lag_pieces, travel
from platoon_mpc.model.vehicle import Vehicle, limits, resistance, road_load
from platoon_mpc.settings.schema import Settings, lag_of


@functools.lru_cache(maxsize=4096)
def _lag_shares(lag: float, duration: float) -> tuple[range, float, float, float]:
    """The pieces of an interval, their length, and what each leaves of the actuator's error."""
    pieces = lag_pieces(lag, duration)
    return range(pieces), duration / pieces, *actuate(1.0, 0.0, lag, duration / pieces)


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
        pieces, piece, mean_share, final_share = self._shares
        position, speed, lagging = self.position, self.speed, self._output - command
        for _ in pieces:
            distance, speed = travel(speed, command + lagging * mean_share - loss, piece)
            position, lagging = position + distance, lagging * final_share
        self.position, self.speed, self._output = position, speed, command + lagging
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
