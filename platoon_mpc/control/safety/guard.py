"""The check of every command against the vehicle's own sensors. It trusts no message or estimate.

A command is safe if, after holding it for a period and then braking fully, the vehicle stops
short of where its predecessor would stop had that braked its hardest ever since it was measured.
Everything else is taken at the worst that the evidence and the assumptions allow.
"""

import math

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.records import Record, Records, layout
from platoon_mpc.control.safety.actuator import (
    ACTUATOR,
    PAST_STEP,
    advance,
    allow_for_braking,
    assume_between,
    past_piece,
    periods_in,
)
from platoon_mpc.control.safety.assumptions import RATINGS, SIGMAS, STRONGEST_PUSH, ratings_of
from platoon_mpc.control.safety.own_motion import MOTION, take_sample
from platoon_mpc.control.safety.resistance import (
    EVIDENCE,
    SAMPLE,
    forget,
    least_resistance,
    window_length,
)
from platoon_mpc.control.safety.stopping import (
    Resistance,
    full_braking,
    largest_command,
    resistance_at,
    travel,
)
from platoon_mpc.control.timing import OLDEST_MEASUREMENT

_LAGS_TO_SETTLE = 8.0

# `next_step` is negative until the first step, and the vehicle braked by itself in `braked_in`.
_CLOCK = layout("next_step", "braked_in")
# A measurement with its age, and the bound on the own speed at that time.
_SIGHT = layout("spacing", "ahead_speed", "age", "speed", "speed_variance")
_STATE = np.dtype(
    (
        np.record,
        [
            ("car", RATINGS),
            ("clock", _CLOCK),
            ("sight", _SIGHT),
            ("actuator", ACTUATOR),
            ("motion", MOTION),
            ("evidence", EVIDENCE),
        ],
    )
)


class Guard:
    """One vehicle's guard. One that first acts after step 0 has been restarted."""

    def __init__(self, config: ControllerConfig) -> None:
        self._period = period = config.control.period
        self._lag = config.lag
        state = np.zeros(1, _STATE)
        state["car"] = ratings_of(config)
        state["clock"]["next_step"] = state["clock"]["braked_in"] = -1
        past = np.zeros(math.ceil(OLDEST_MEASUREMENT / period) + 1, PAST_STEP)
        samples = np.zeros(window_length(period, config.speed_noise), SAMPLE)
        self._state, self._past, self._samples = state, past, samples

    def limit(self, step: int, sensed: Measurement, age: float = 0.0) -> float:
        """The largest safe command in m/s², or the hardest braking if none is safe."""
        speed, spacing, ahead_speed = sensed
        return _limit(
            self._state, self._past, self._samples, step, speed, spacing, ahead_speed, age
        )

    def cruising_limit(self, sensed: Measurement, holding: float) -> float:
        """The limit after a long cruise on the command ``holding``. This uses up the guard."""
        steps = len(self._samples) + math.ceil(_LAGS_TO_SETTLE * self._lag / self._period)
        for step in range(steps):
            self.limit(step, sensed)
            self.apply(step, holding)
        return self.limit(steps, sensed)

    def apply(self, step: int, command: float) -> None:
        """Note the command that was given in this step."""
        _apply(self._state, self._past, step, command)

    def overridden(self, step: int) -> None:
        """The vehicle braked by itself in this step, which must not be taken for an uphill."""
        _override(self._state, self._past, step)


@kernel
def _limit(
    state: Records,
    past: Records,
    samples: Records,
    step: int,
    speed: float,
    spacing: float,
    ahead_speed: float,
    age: float,
) -> float:
    it = state[0]
    car, motion, evidence, sight = it.car, it.motion, it.evidence, it.sight
    starting = step == 0 and it.clock.next_step < 0
    _catch_up(it, past, step)
    if starting:
        it.actuator.start_share = 1.0
        holding = car.drag * speed * speed + car.rolling
        assume_between(it.actuator, past, holding, holding)
    sight.spacing, sight.ahead_speed, sight.age = spacing, ahead_speed, age
    if take_sample(car, it.actuator, past, motion, evidence, samples, speed, age):
        sight.speed, sight.speed_variance = motion.speed, motion.variance
    else:
        sight.speed, sight.speed_variance = speed, 1.0
    if starting:
        return _first_limit(it, past)
    return _largest_safe(it, past, least_resistance(car, evidence, speed), SIGMAS)


@kernel
def _largest_safe(it: Record, past: Records, resistance: float, sigmas: float) -> float:
    """The limit, if the resistance now is at least this, with ``sigmas`` of noise allowed for."""
    car, actuator, sight = it.car, it.actuator, it.sight
    speed = max(sight.speed, 0.0)
    known = Resistance(resistance, speed, it.evidence.most_drag * car.drag)
    ahead_time = sight.ahead_speed / car.ahead_brake
    room = sight.spacing - car.clearance + sight.ahead_speed * ahead_time / 2
    for back in range(periods_in(car, sight.age), 0, -1):
        duration, _, high, _ = past_piece(car, actuator, past, sight.age, back)
        loss = resistance_at(known, speed * speed, sight.age * known.speed)
        distance, speed = travel(speed, high - loss, duration)
        room -= distance
    # An error in a speed moves that vehicle's stopping place by the time that it takes to stop.
    own_time = sight.age + car.latency + car.period + car.longest_lag
    own_time += (speed + SIGMAS * car.speed_noise) / full_braking(
        car, known, car.longest_lag, speed
    )
    times = ahead_time**2 + sight.speed_variance * own_time**2
    room -= sigmas * math.sqrt(car.range_noise**2 + car.speed_noise**2 * times)
    command = largest_command(car, car.longest_lag, room, speed, actuator, known)
    if car.shortest_lag < car.longest_lag:
        command = min(command, largest_command(car, car.shortest_lag, room, speed, actuator, known))
    return max(command, -car.max_brake)


@kernel
def _first_limit(it: Record, past: Records) -> float:
    """A run's first step has no evidence but the assumption that there is room to stop.

    That rules out every downhill on which there would not be, which serves as the first finding.
    """
    holding = it.actuator.high
    allowed, ruled_out = holding, -STRONGEST_PUSH
    for _ in range(16):
        middle = (allowed + ruled_out) / 2
        if _largest_safe(it, past, middle, 2 * SIGMAS) >= holding:
            allowed = middle
        else:
            ruled_out = middle
    it.evidence.found, it.evidence.found_square = ruled_out - holding, it.sight.speed**2
    return _largest_safe(it, past, holding, SIGMAS)


@kernel
def _catch_up(it: Record, past: Records, step: int) -> None:
    """Account for the steps before this one in which no command was given."""
    car, clock, actuator = it.car, it.clock, it.actuator
    if clock.next_step < 0:
        assume_between(actuator, past, -car.max_brake, car.max_accel)
        forget(it.evidence)
        it.motion.time = -math.inf
    else:
        for _ in range(step - int(clock.next_step)):
            advance(car, actuator, past, -car.max_brake, actuator.held_high)
    clock.next_step = step


@kernel
def _apply(state: Records, past: Records, step: int, command: float) -> None:
    it = state[0]
    _catch_up(it, past, step)
    low = -it.car.max_brake if step <= it.clock.braked_in else command
    advance(it.car, it.actuator, past, low, command)
    it.clock.next_step = step + 1


@kernel
def _override(state: Records, past: Records, step: int) -> None:
    it = state[0]
    it.clock.braked_in = max(it.clock.braked_in, step)
    allow_for_braking(it.car, it.actuator, past)
    it.evidence.count = 0
