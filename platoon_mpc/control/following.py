"""The chain around a follower's MPC: tracker → estimator → spacing policy → MPC → guard.

The guard has tracked the radar's target and found its limit by the time that a step gets here.
:func:`assess` then states the MPC's problem, and :func:`carry_out` makes a command of its plan.
"""

import math
from typing import NamedTuple

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.estimation import kalman, observer
from platoon_mpc.control.estimation.actuator import ActuatorFit, fit_actuator
from platoon_mpc.control.estimation.delay import carried_on, new_outputs
from platoon_mpc.control.estimation.leader import LeaderFilter, smooth_leader
from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.motion import modelled_resistance
from platoon_mpc.control.parameters import Parameters, parameters_of
from platoon_mpc.control.problem.bounds import SpeedFloor, enforced_min_speed
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.problem.lookahead import aim_at_place, set_soft_limits
from platoon_mpc.control.records import Record, Records, new_records
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.safety.state import GuardState
from platoon_mpc.control.spacing.breathing import Breathing, let_gap_breathe
from platoon_mpc.control.spacing.fallback import note_silence
from platoon_mpc.control.spacing.policy import SpacingPolicy, set_desired_spacing
from platoon_mpc.control.standstill import Standstill, note_radio, stand_still
from platoon_mpc.control.timing import remembered_steps
from platoon_mpc.support.types import Array


class FollowingState(Record):
    """All that the chain remembers from step to step."""

    car: Parameters
    speed: float  # as estimated [m/s]
    disturbance: float  # deceleration beyond the model's, as from a grade or wind [m/s²]
    ceiling: float  # on the command, besides the guard's limit [m/s²]
    observer: observer.Observer
    kalman: kalman.KalmanFilter
    actuator: ActuatorFit
    leader: LeaderFilter
    policy: SpacingPolicy
    breathing: Breathing
    floor: SpeedFloor
    standstill: Standstill


class FollowingStatus(NamedTuple):
    """How a follower stood in its last step, in SI units.

    ``nominal_spacing`` is Δ + headway × speed and what manoeuvres add. ``own_spacing`` is the
    desired one without what they add, and ``error`` is measured from the one with it.
    """

    speed: float
    acceleration: float
    off_pace: float
    own_spacing: float
    nominal_spacing: float
    error: float


class CarFollowing:
    """One vehicle's chain. It writes its findings into ``pair``."""

    def __init__(self, config: ControllerConfig, pair: Records[Pair]) -> None:
        self._pair = pair
        self.state = new_records(FollowingState, car=parameters_of(config), ceiling=math.inf)
        self.outputs = new_outputs(
            remembered_steps(config.control.period, config.vehicle.dead_time)
        )
        # The step up to which the vehicle cruised steadily. It is later for one that joins.
        self.first_step = 0
        self._overridden_in: int | None = None

    def assess(self, step: int, guard: Guard) -> None:
        """Begin a step with the measurement that ``guard`` has just checked."""
        assess(self.state, self.outputs, self._pair, guard.state, step - self.first_step)

    def command_for(self, planned: float) -> float:
        """The planned command, within the guard's limit and the vehicle's."""
        return _command_for(self.state, self._pair, planned)

    def apply(self, step: int, command: float) -> None:
        """Note the step's command."""
        self._note(step, command, blind=False)

    def brake_blind(self, step: int) -> None:
        """Note that the step's command is full braking, with no measurement behind it."""
        self._note(step, -self.state[0].car.max_brake, blind=True)
        lose_track(self.state)

    def overridden(self, step: int) -> None:
        """The vehicle did not follow this step's command, which must not be taken for a grade."""
        _override(self.state, step - self.first_step, self._overridden_in == step - 1)
        self._overridden_in = step

    def keep_clear(self, room: float, headway: float) -> None:
        """Add this many metres and seconds to the desired gap. It needs `comfort`."""
        _keep_clear(self.state, room, headway)

    @property
    def distrusts(self) -> bool:
        """Whether the predecessor's beacons are ignored, for being at odds with the radar."""
        return bool(self._pair["distrusts"][0])

    def judge_anew(self, distrusts: bool) -> None:
        """Start from this verdict on the predecessor's beacons."""
        trust = self.state["kalman"]["trust"]
        self._pair["distrusts"], trust["agreed_for"], trust["at_odds_for"] = distrusts, 0.0, 0.0

    def status(self) -> FollowingStatus:
        """How the last step found the vehicle."""
        return FollowingStatus(*_status(self.state, self._pair))

    def retune(self, config: ControllerConfig) -> None:
        """Go on with this headway and these weights."""
        self.state["car"] = parameters_of(config)

    def _note(self, step: int, command: float, blind: bool) -> None:
        step -= self.first_step
        carry_out(self.state, self.outputs, self._pair, step, command, True, blind, blind)


@borrowing_kernel
def assess(
    state: Records[FollowingState],
    outputs: Array,
    pairs: Records[Pair],
    guards: Records[GuardState],
    step: int,
) -> None:
    """Estimate the present state, and state the vehicle's own part of the problem."""
    it, pair, guard = state[0], pairs[0], guards[0]
    car, seen, age = it.car, guard.target, guard.observed.age
    measured = Measurement(seen.speed, seen.spacing, seen.ahead_speed)
    measured = carried_on(car, outputs, step, it.disturbance, measured, age)
    now = _estimate(it, pair, step, measured, age, guard.new_target)
    # With lag, the plan is for the lead point x + lag × v, which answers a command at once.
    pair.spacing = now.spacing + car.lag * (now.ahead_speed - now.speed)
    pair.speed, pair.own_speed = max(now.speed + car.lag * pair.acceleration, 0.0), now.speed
    it.speed, pair.sensed_ahead_speed = now.speed, now.ahead_speed
    pair.safe_command = min(guard.limit, it.ceiling)
    pair.base_resistance = car.base_resistance + pair.lead_slope + car.offset_free * it.disturbance
    pair.unplanned_resistance = (1.0 - car.offset_free) * it.disturbance
    pair.brake_to = enforced_min_speed(car, it.floor, min(now.speed, now.ahead_speed))
    set_desired_spacing(car, it.policy, guard, pair, now.speed)
    if car.comfort:
        smooth_leader(car, it.leader, pair)
        resistance = modelled_resistance(car, now.speed) + it.disturbance
        jerk_share = fit_actuator(car, it.actuator, measured.speed, resistance)
        aim_at_place(car, pair, now.speed)
        if car.breathes:
            let_gap_breathe(car, it.breathing, pair, it.policy.opening)
        set_soft_limits(car, pair, guard.recovery, jerk_share)


@borrowing_kernel
def _estimate(
    it: FollowingState, pair: Pair, step: int, measured: Measurement, age: float, new_target: bool
) -> Measurement:
    car = it.car
    if car.filtered:
        kalman.estimate(car, it.kalman, pair, step, measured, age, new_target)
        it.disturbance = it.kalman.state[kalman.DISTURBANCE]
        return kalman.describe(car, it.kalman, pair)
    observer.observe(car, it.observer, step, measured.speed)
    pair.acceleration = observer.acceleration(car, it.observer, measured.speed)
    pair.sensed_ahead_lead_speed, it.disturbance = measured.ahead_speed, it.observer.disturbance
    return measured


@borrowing_kernel
def _command_for(state: Records[FollowingState], pairs: Records[Pair], planned: float) -> float:
    it, pair = state[0], pairs[0]
    command = stand_still(it.car, it.standstill, pair, it.speed, it.disturbance, planned)
    return max(min(command, pair.safe_command), -it.car.max_brake)


@borrowing_kernel
def carry_out(
    state: Records[FollowingState],
    outputs: Array,
    pairs: Records[Pair],
    step: int,
    planned: float,
    as_planned: bool,
    alone: bool,
    disturbed: bool,
) -> float:
    """The step's command, which lacked the predecessor's messages if ``alone``, or any."""
    it, car = state[0], state[0].car
    command = planned if as_planned else _command_for(state, pairs, planned)
    if car.filtered:
        output = kalman.note_command(car, it.kalman, step, command)
    else:
        output = observer.expect(car, it.observer, step, it.speed, command)
    outputs[step % len(outputs)] = output
    it.actuator.earlier_command, it.actuator.command = it.actuator.command, command
    note_silence(car, it.policy.fallback, alone)
    note_radio(car, it.standstill, disturbed)
    return command


@kernel
def lose_track(state: Records[FollowingState]) -> None:
    """Have the estimator start afresh in the next step."""
    state[0].observer.expects, state[0].kalman.next_step = False, 0


@kernel
def _keep_clear(state: Records[FollowingState], room: float, headway: float) -> None:
    state[0].policy.room, state[0].policy.headway = room, headway


@kernel
def _status(
    state: Records[FollowingState], pairs: Records[Pair]
) -> tuple[float, float, float, float, float, float]:
    it, pair = state[0], pairs[0]
    car, policy = it.car, it.policy
    nominal = car.spacing + policy.room + (car.headway + policy.headway) * it.speed
    off_pace = car.filtered * (it.speed - pair.leader_speed)
    return it.speed, pair.acceleration, off_pace, policy.own_spacing, nominal, pair.error


@kernel
def _override(state: Records[FollowingState], step: int, lasting: bool) -> None:
    it = state[0]
    # The braking lasts until the next step's command, and shows in the speed after that.
    observer.distrust(it.car, it.observer, step + 2)
    kalman.doubt_output(it.car, it.kalman)
    it.actuator.samples = 0
    if lasting:
        # It takes a while to notice that a vehicle ignores its commands, and that while was learnt.
        it.disturbance = it.observer.disturbance = it.observer.watched = 0.0
        kalman.forget_disturbance(it.kalman)
