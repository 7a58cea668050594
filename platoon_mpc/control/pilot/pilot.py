"""Turn a measurement into this step's problem, and the planned command into a safe one."""

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import travel
from platoon_mpc.control.parameters import PARAMETERS, parameters_of
from platoon_mpc.control.pilot.fallback import FALLBACK, note_silence, update_fallback
from platoon_mpc.control.pilot.observer import OBSERVER, acceleration, distrust, expect, observe
from platoon_mpc.control.pilot.standstill import (
    STANDSTILL,
    at_standstill,
    enforced_min_speed,
    note_radio,
)
from platoon_mpc.control.records import Records, fill, layout
from platoon_mpc.control.safety import guard
from platoon_mpc.control.safety.guard import GUARD

_STATE = layout(
    car=PARAMETERS,
    sensed=layout(*Measurement._fields),
    guard=GUARD,
    observer=OBSERVER,
    standstill=STANDSTILL,
    fallback=FALLBACK,
)


class Pilot:
    """All that one vehicle remembers from step to step. It writes its findings into ``pair``."""

    def __init__(self, config: ControllerConfig, pair: Records) -> None:
        self._pair = pair
        self._state = fill(np.zeros(1, _STATE), car=parameters_of(config))
        self._past, self._samples = guard.new_memory(config)

    def assess(self, step: int, sensed: Measurement, age: float = 0.0) -> float:
        """Begin a step with a measurement that is ``age`` s old. Returns the guard's limit."""
        return _assess(self._state, self._past, self._samples, self._pair, step, *sensed, age)

    def command_for(self, planned: float) -> float:
        """The planned command, within the guard's limit and the vehicle's."""
        return _command_for(self._state, self._pair, planned)

    def apply(
        self, step: int, command: float, alone: bool = False, disturbed: bool = False
    ) -> None:
        """Note the step's command, and whether it lacked the predecessor's messages, or any."""
        _apply(self._state, self._past, step, command, alone, disturbed)

    def brake_blind(self, step: int) -> None:
        """Note that the step's command is full braking, with no measurement behind it."""
        _brake_blind(self._state, self._past, step)

    def overridden(self, step: int) -> None:
        """The vehicle braked by itself in this step, which must not be taken for an uphill."""
        _override(self._state, self._past, step)


@kernel
def _assess(
    state: Records,
    past: Records,
    samples: Records,
    pairs: Records,
    step: int,
    speed: float,
    spacing: float,
    ahead_speed: float,
    age: float,
) -> float:
    it, pair = state[0], pairs[0]
    car, observer, sensed = it.car, it.observer, it.sensed
    speed, ahead_speed = max(speed, 0.0), max(ahead_speed, 0.0)
    sight = Measurement(speed, spacing, ahead_speed)
    pair.safe_command = guard.limit(car, it.guard, past, samples, step, sight, age)
    distance, speed = travel(speed, acceleration(car, observer, speed), age)
    spacing += age * ahead_speed - distance
    sensed.speed, sensed.spacing, sensed.ahead_speed = speed, spacing, ahead_speed
    observe(car, observer, step, speed)
    update_fallback(car, it.fallback, speed)
    # With lag, the plan is for the lead point x + lag × v, which answers a command at once.
    pair.spacing = spacing + car.lag * (ahead_speed - speed)
    pair.speed = max(speed + car.lag * acceleration(car, observer, speed), 0.0)
    pair.sensed_ahead_speed = ahead_speed
    pair.resistance = car.rolling + car.offset_free * observer.disturbance
    pair.desired = car.spacing + it.fallback.offset
    pair.headway = car.headway + it.fallback.headway
    pair.brake_to = enforced_min_speed(car, it.standstill, min(speed, ahead_speed))
    return pair.safe_command


@kernel
def _command_for(state: Records, pairs: Records, planned: float) -> float:
    it, pair = state[0], pairs[0]
    held = at_standstill(it.car, it.standstill, it.sensed, pair, it.observer.disturbance, planned)
    return max(min(held, pair.safe_command), -it.car.max_brake)


@kernel
def _apply(
    state: Records, past: Records, step: int, command: float, alone: bool, disturbed: bool
) -> None:
    it = state[0]
    guard.apply(it.car, it.guard, past, step, command)
    expect(it.car, it.observer, step, it.sensed.speed, command)
    note_silence(it.car, it.fallback, alone)
    note_radio(it.car, it.standstill, disturbed)


@kernel
def _brake_blind(state: Records, past: Records, step: int) -> None:
    _apply(state, past, step, -state[0].car.max_brake, True, True)
    state[0].observer.expects = False


@kernel
def _override(state: Records, past: Records, step: int) -> None:
    it = state[0]
    guard.override(it.car, it.guard, past, step)
    # The braking lasts until the next step's command, and shows in the speed after that.
    distrust(it.car, it.observer, step + 2)
