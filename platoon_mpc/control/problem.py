"""One follower's problem for the current step: its data and its best plan so far."""

from typing import NamedTuple

import numpy as np

from platoon_mpc.control.bounds import set_bounds
from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.messages import ANNOUNCEMENT, NO_DATA, OPENING, Message
from platoon_mpc.control.pair import PAIR, STAGE, safety_distance
from platoon_mpc.control.response import respond
from platoon_mpc.model.weights import Array

OPENING_HEADER = 4


class Situation(NamedTuple):
    """The first fields of :data:`PAIR`: what a vehicle knows before any message has come.

    ``resistance`` is the part that does not depend on speed. ``brake_to`` is the v_min of the
    safety distance, ``floor`` the least speed allowed, and ``safe_command`` the guard's limit.
    """

    spacing: float
    speed: float
    resistance: float
    desired: float
    headway: float
    brake_to: float
    safe_command: float
    floor: float
    ahead_speed: float


class ProtocolError(Exception):
    """A neighbour sent a valid message at the wrong moment."""


def leader_forecast(
    speed: float, acceleration: float, floor: float, max_speed: float, period: float, horizon: int
) -> list[float]:
    """The announced acceleration, held until the speed reaches a limit and then levelled off."""
    forecast = [max(acceleration, -speed / period)]
    speed += period * forecast[0]
    lowest, highest = min(floor, speed), max(max_speed, speed)
    for _ in range(horizon - 1):
        reached = min(max(speed + period * acceleration, lowest), highest)
        forecast.append((reached - speed) / period)
        speed = reached
    return forecast


class LocalProblem:
    """The arrays that the kernels work on. See ``pair`` for what they mean."""

    def __init__(self, config: ControllerConfig) -> None:
        self.config = config
        self.horizon = horizon = config.control.horizon
        self.pair = np.zeros(1, PAIR)
        self.stages = np.zeros(horizon, STAGE)
        self.point = np.zeros(2 * horizon)
        self.ahead_plan, self.plan = self.point[:horizon], self.point[horizon:]
        self.nothing_behind = np.zeros(horizon + horizon * horizon + 1)
        self.expected_behind = self.nothing_behind.copy()
        self.situation = Situation(*[0.0] * len(Situation._fields))
        self.opened = self.alone = False
        self.feasible = True
        self._numbers = self.pair.view(np.float64)
        car, record = config.vehicle, self.pair[0]
        for name in ("reaction", "max_brake", "max_accel", "drag"):
            record[name] = getattr(car, name)
        record["length_ahead"] = config.length_ahead
        record["period"], record["max_speed"] = config.control.period, config.max_speed
        record["credit"] = (config.safety.distance == "relative") / (2 * config.assumed_brake)
        record["net_effort"] = config.control.offset_free
        for name in ("alpha", "beta", "zeta"):
            self.stages[name] = getattr(config, name)

    def begin(self, situation: Situation) -> None:
        """Start a step. The problem is complete once :meth:`open` has been called."""
        self.situation, self.opened = situation, False

    def open(self, message: Message | None) -> None:
        """Take the predecessor's first message, or None for silence, and answer it with a plan."""
        now, config = self.situation, self.config
        self.alone = message is None
        if message is None:
            # On its own a vehicle must be free to drop back, whatever the speed ahead.
            ahead = (0.0, now.ahead_speed, 0.0, 0.0, 0.0)
            self.ahead_plan[:] = 0.0
        elif message.kind == OPENING:
            floor, speed, drag, resistance = message.data[:OPENING_HEADER].tolist()
            ahead = (min(now.floor, floor), speed, drag, resistance, 1.0)
            self.ahead_plan[:] = message.data[OPENING_HEADER:]
        elif message.kind == ANNOUNCEMENT:
            acceleration, period = float(message.data[0]), config.control.period
            speed = max(now.ahead_speed + config.lag * acceleration, 0.0)
            floor = now.floor if speed + period * acceleration > now.floor - 1e-6 else 0.0
            ahead = (floor, speed, 0.0, 0.0, 0.0)
            self.ahead_plan[:] = leader_forecast(
                speed, acceleration, floor, config.max_speed, period, self.horizon
            )
        else:
            raise ProtocolError
        self._numbers[:12] = now[:7] + ahead
        self.plan[:] = self.ahead_plan
        self.feasible = set_bounds(self.pair, self.stages, self.point)
        respond(self.pair, self.stages, self.point, self.expected_behind, self.plan, NO_DATA)
        self.opened = True

    def opening(self) -> Array:
        """What the vehicle behind needs in order to predict this one: its model, then its plan."""
        now = self.situation
        data = np.empty(OPENING_HEADER + self.horizon)
        data[:OPENING_HEADER] = (
            self._numbers[7],
            now.speed,
            self.config.vehicle.drag,
            now.resistance,
        )
        data[OPENING_HEADER:] = self.plan
        return data

    def safe_spacing(self) -> float:
        """The safety distance in metres at the start of this step."""
        now = self.situation
        return float(safety_distance(self.pair, now.speed, now.ahead_speed)[0])
