"""Turn a measurement into this step's problem, and the planned command into a safe one."""

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.parameters import Parameters, parameters_of
from platoon_mpc.control.pilot import estimator, observer
from platoon_mpc.control.pilot.approach import APPROACH, lead_gently
from platoon_mpc.control.pilot.clearance import CLEARANCE, Following, add_clearance
from platoon_mpc.control.pilot.comfort import COMFORT, limit_commands
from platoon_mpc.control.pilot.damping import DAMPING, add_damping
from platoon_mpc.control.pilot.fallback import FALLBACK, note_silence, update_fallback
from platoon_mpc.control.pilot.hindsight import carried_on, new_outputs
from platoon_mpc.control.pilot.leeway import LEEWAY, extra_gap
from platoon_mpc.control.pilot.records import Record, Records, layout
from platoon_mpc.control.pilot.standstill import (
    STANDSTILL,
    at_standstill,
    enforced_min_speed,
    note_radio,
)
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import dtype_of
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.timing import remembered_steps
from platoon_mpc.support.types import Array

_STATE = layout(
    "disturbance",
    car=dtype_of(Parameters),
    sensed=layout(*Measurement._fields),
    observer=observer.OBSERVER,
    estimator=estimator.ESTIMATOR,
    comfort=COMFORT,
    approach=APPROACH,
    clearance=CLEARANCE,
    leeway=LEEWAY,
    damping=DAMPING,
    standstill=STANDSTILL,
    fallback=FALLBACK,
)


class Pilot:
    """All that one vehicle remembers from step to step. It writes its findings into ``pair``."""

    def __init__(self, config: ControllerConfig, pair: Records) -> None:
        self._pair = pair
        self._state = np.zeros(1, _STATE)
        self.retune(config)
        self._outputs = new_outputs(
            remembered_steps(config.control.period, config.vehicle.dead_time)
        )
        # The step up to which the vehicle cruised steadily. It is later for one that joins.
        self.first_step = 0
        self._overridden_in: int | None = None

    def assess(self, step: int, guard: Guard) -> None:
        """Begin a step with the measurement that ``guard`` has just checked."""
        _assess(self._state, self._outputs, self._pair, guard.state, step - self.first_step)

    def carry_out(
        self, step: int, planned: float, as_planned: bool, alone: bool, disturbed: bool
    ) -> float:
        """:meth:`command_for`, unless the plan is to be taken as it is, and then :meth:`apply`."""
        return _carry_out(
            self._state,
            self._outputs,
            self._pair,
            step - self.first_step,
            planned,
            as_planned,
            alone,
            disturbed,
        )

    def command_for(self, planned: float) -> float:
        """The planned command, within the guard's limit and the vehicle's."""
        return _command_for(self._state, self._pair, planned)

    def apply(
        self, step: int, command: float, alone: bool = False, disturbed: bool = False
    ) -> None:
        """Note the step's command, and whether it lacked the predecessor's messages, or any."""
        _apply(
            self._state,
            self._outputs,
            step - self.first_step,
            command,
            alone,
            disturbed,
        )

    def brake_blind(self, step: int) -> None:
        """Note that the step's command is full braking, with no measurement behind it."""
        _brake_blind(self._state, self._outputs, step - self.first_step)

    def overridden(self, step: int) -> None:
        """The vehicle did not follow this step's command, which must not be taken for a grade."""
        _override(self._state, step - self.first_step, self._overridden_in == step - 1)
        self._overridden_in = step

    def keep_clear(self, room: float, headway: float) -> None:
        """Add this many metres and seconds to the desired gap. It needs `comfort`."""
        _keep_clear(self._state, room, headway)

    def following(self) -> Following:
        """How the last step found the vehicle."""
        return Following(*_following(self._state, self._pair))

    def retune(self, config: ControllerConfig) -> None:
        """Go on with this headway and these weights."""
        self._state["car"] = parameters_of(config)


@borrowing_kernel
def _assess(state: Records, outputs: Array, pairs: Records, guards: Records, step: int) -> None:
    it, pair, guard = state[0], pairs[0], guards[0]
    car, seen, new_target = it.car, guard.target, guard.new_target
    sensed, age = Measurement(seen.speed, seen.spacing, seen.ahead_speed), guard.observed.age
    if new_target:
        # Whoever the room was for, it has been taken.
        it.clearance.room = 0.0
    pair.safe_command = guard.limit
    sensed = carried_on(car, outputs, step, it.disturbance, sensed, age)
    if car.filtered:
        estimator.estimate(car, it.estimator, pair, step, sensed, age, new_target)
        sensed = estimator.describe(car, it.estimator, pair)
        it.disturbance = it.estimator.state[estimator.DISTURBANCE]
    else:
        observer.observe(car, it.observer, step, sensed.speed)
        pair.acceleration = observer.acceleration(car, it.observer, sensed.speed)
        pair.sensed_ahead_lead_speed, it.disturbance = sensed.ahead_speed, it.observer.disturbance
    it.sensed.speed, it.sensed.spacing, it.sensed.ahead_speed = sensed
    _state_problem(it, pair, guard.spare)


@kernel
def _state_problem(it: Record, pair: Pair, spare: float) -> None:
    car, sensed = it.car, it.sensed
    update_fallback(car, it.fallback, sensed.speed)
    # With lag, the plan is for the lead point x + lag × v, which answers a command at once.
    pair.spacing = sensed.spacing + car.lag * (sensed.ahead_speed - sensed.speed)
    pair.speed = max(sensed.speed + car.lag * pair.acceleration, 0.0)
    pair.sensed_ahead_speed = sensed.ahead_speed
    pair.base_resistance = car.base_resistance + car.offset_free * it.disturbance
    pair.unplanned_resistance = (1.0 - car.offset_free) * it.disturbance
    pair.desired = car.spacing + it.fallback.offset
    pair.headway = car.headway + it.fallback.headway
    add_damping(car, it.damping, pair)
    pair.brake_to = enforced_min_speed(car, it.standstill, min(sensed.speed, sensed.ahead_speed))
    if car.comfort:
        pair.desired += extra_gap(car, it.leeway, sensed, pair, spare)
        add_clearance(it.clearance, pair)
        holding = modelled_resistance(car, pair.speed) + it.disturbance
        needed = limit_commands(car, it.comfort, pair, holding, spare)
        lead_gently(car, it.approach, pair, needed, pair.unplanned_resistance)


@kernel
def _keep_clear(state: Records, room: float, headway: float) -> None:
    state[0].clearance.room, state[0].clearance.headway = room, headway


@kernel
def _following(state: Records, pairs: Records) -> tuple[float, float, float, float, float, float]:
    it, pair = state[0], pairs[0]
    car, clearance, speed = it.car, it.clearance, it.sensed.speed
    nominal = car.spacing + clearance.room + (car.headway + clearance.headway) * speed
    off_pace = car.filtered * (speed - pair.leader_speed)
    return speed, pair.acceleration, off_pace, clearance.own_spacing, nominal, clearance.error


@borrowing_kernel
def _command_for(state: Records, pairs: Records, planned: float) -> float:
    it, pair = state[0], pairs[0]
    held = at_standstill(it.car, it.standstill, it.sensed, pair, it.disturbance, planned)
    return max(min(held, pair.safe_command), -it.car.max_brake)


@borrowing_kernel
def _apply(
    state: Records,
    outputs: Array,
    step: int,
    command: float,
    alone: bool,
    disturbed: bool,
) -> None:
    it = state[0]
    if it.car.filtered:
        output = estimator.note_command(it.car, it.estimator, step, command)
    else:
        output = observer.expect(it.car, it.observer, step, it.sensed.speed, command)
    outputs[step % len(outputs)] = output
    note_silence(it.car, it.fallback, alone)
    note_radio(it.car, it.standstill, disturbed)


@borrowing_kernel
def _carry_out(
    state: Records,
    outputs: Array,
    pairs: Records,
    step: int,
    planned: float,
    as_planned: bool,
    alone: bool,
    disturbed: bool,
) -> float:
    command = planned if as_planned else _command_for(state, pairs, planned)
    _apply(state, outputs, step, command, alone, disturbed)
    return command


@kernel
def _brake_blind(state: Records, outputs: Array, step: int) -> None:
    _apply(state, outputs, step, -state[0].car.max_brake, True, True)
    state[0].observer.expects, state[0].estimator.next_step = False, 0


@kernel
def _override(state: Records, step: int, lasting: bool) -> None:
    it = state[0]
    # The braking lasts until the next step's command, and shows in the speed after that.
    observer.distrust(it.car, it.observer, step + 2)
    estimator.doubt_output(it.car, it.estimator)
    if lasting:
        # It takes a while to notice that a vehicle ignores its commands, and that while was learnt.
        it.disturbance = it.observer.disturbance = it.observer.watched = 0.0
        estimator.forget_disturbance(it.estimator)
