"""One vehicle's controller: events in, messages and one command per step out."""

import math
from collections.abc import Sequence
from typing import Any

from platoon_mpc.control.agreement.member import Agreement, Ahead
from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.dropout import Sighting, bridged
from platoon_mpc.control.following import CarFollowing
from platoon_mpc.control.jit import pinned
from platoon_mpc.control.manoeuvres.manager import ManoeuvreManager
from platoon_mpc.control.manoeuvres.messages import Progress, Surroundings
from platoon_mpc.control.messages import (
    Decision,
    Located,
    Measurement,
    Status,
    located,
    new_decision,
)
from platoon_mpc.control.methods.beacon import Beacons
from platoon_mpc.control.methods.method import Method
from platoon_mpc.control.parameters import first_stage_curvature
from platoon_mpc.control.problem.data import new_stages
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.step import Memory, close_step, open_step
from platoon_mpc.control.survey import survey
from platoon_mpc.control.timing import OLDEST_MEASUREMENT
from platoon_mpc.control.tuning import TuningRamp
from platoon_mpc.model.road import Road
from platoon_mpc.model.vehicle import resistance
from platoon_mpc.settings.events import Tuning
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.weights import Weights
from platoon_mpc.support.errors import InputError

# The messages to send, which are of the method's own kind, and the decision if it fell just now.
Output = tuple[Sequence[Any], Decision | None]
_NOTHING: Output = (), None

# Looking a member up on its enum shows in the time per step.
_DEADLINE, _SOLVER_FAILED = Status.DEADLINE, Status.SOLVER_FAILED
_NO_MEASUREMENT, _STATUSES = Status.NO_MEASUREMENT, tuple(Status)
_open_step, _close_step = pinned(open_step), pinned(close_step)
_TUNED = [*Weights._fields, "softness"]
# A host asks a joiner for these metres, which none has, until its leases have run out.
_NO_ROOM_YET = 4000.0


class Controller:
    """Each event returns the messages to send and, once in a step, the decision.

    A driver calls :meth:`begin` when a period opens, :meth:`receive` for each message,
    :meth:`retry` at intervals while the step is undecided, and :meth:`expire` at the deadline.
    """

    def __init__(self, config: ControllerConfig, run: int = 0) -> None:
        name = config.control.method
        if not METHODS[name].distributed:
            raise InputError(f"--method {name} solves in one process; use `platoon-mpc run` for it")
        self.config, self.problem = config, LocalProblem(config)
        self.method: Method = METHODS[name].load()(self.problem, run)
        self.radio = self.method.radio
        self.following = chain = CarFollowing(config, self.problem.pair)
        self.guard = guard = Guard(config, concedes=config.control.comfort)
        self._memory: Memory = (
            guard.state,
            guard.past,
            guard.samples,
            chain.state,
            chain.outputs,
            self.problem.pair,
        )
        self.agreement = Agreement(config, self._memory) if config.safety.agreed_braking else None
        # Whether the current step still owes its command.
        self.undecided = False
        self._alone, self._surveys = True, bool(config.vehicle.mass)
        self._manoeuvres: ManoeuvreManager | None = None
        self._ramp: TuningRamp | None = None
        self._sighting: Sighting | None = None
        self._requested_tuning: tuple[float | None, Tuning | None] = None, None

    def begin(
        self,
        step: int,
        sensed: Measurement | None,
        age: float = 0.0,
        around: Surroundings | None = None,
    ) -> Output:
        """A period opens. The newest measurement, if any, was taken ``age`` seconds ago.

        In open traffic the vehicle is told what is ``around`` it too, and reports its progress.
        """
        if age < 0.0:
            age = 0.0
        if sensed is not None:
            if math.isfinite(sum(sensed)):
                self._sighting = step, sensed, age
            else:
                sensed, age = bridged(self._sighting, step, sensed, self.config.control.period)
            if not age <= OLDEST_MEASUREMENT:
                sensed = None
        if around is not None:
            self._negotiate(step, sensed, age, around)
        if self._ramp is not None and self._ramp.under_way:
            last = self.following.status()
            self._ramp.advance(last.speed, last.off_pace)
            self._adopt(self._ramp.config)
        method, own_step = self.method, step - self.guard.first_step
        if self.agreement:
            return self._step_as_agreed(self.agreement, step, sensed, age)
        if sensed is None:
            method.begin(step)
            return self._output(_NO_MEASUREMENT)
        if self._surveys or type(sensed) is Located:
            self._survey(sensed, age)
        if method.takes_whole_step:
            command, status, alone = method.take_step(self._memory, step, own_step, sensed, age)
            decision = self._decision(command, status, alone, False)
            return self.radio.take_outbox(), decision
        method.begin(step)
        _open_step(self._memory, own_step, *sensed, age)
        self.problem.opened, self.undecided = False, True
        method.sense(sensed, age, self.following)
        return self._output(method.start())

    def receive(self, message: Any) -> Output:
        """A message came. A bad one is dropped and counted."""
        outcome = self.method.receive(message)
        return _NOTHING if outcome is None and not self.radio.outbox else self._output(outcome)

    def retry(self) -> Output:
        """A retry interval has passed."""
        return self._output(self.method.retry() if self.undecided else None)

    def expire(self) -> Output:
        """The deadline has passed: command the best plan so far."""
        return self._output(Status.DEADLINE if self.undecided else None)

    def overridden(self, step: int) -> None:
        """The vehicle reports that it braked by itself in this step."""
        self.guard.overridden(step)
        self.following.overridden(step)

    def retune(self, headway: float | None = None, weights: Tuning | None = None) -> None:
        """Ease in a new headway or weights. A bad value raises ``InputError`` instead."""
        self._ramp = self._ramp or TuningRamp(self.config)
        self._ramp.aim(headway, weights)

    def arrays(self) -> tuple[Any, ...]:
        """All that a beacon controller's ``whole_step`` keeps from step to step."""
        assert isinstance(self.method, Beacons)
        return *self._memory, self.problem.stages, self.problem.point, self.method.work

    def resistance(self, speed: float) -> float:
        """The m/s² of a command that go to drag, rolling and the map's grade, by the model."""
        if not self._surveys:
            return resistance(self.config.vehicle, speed)
        return resistance(self.following.state[0].car, speed) + self.problem.pair[0].lead_slope

    def cap(self, command: float) -> None:
        """Command no more than these m/s² from now on, as when the vehicle is told to stop."""
        self.following.state["ceiling"] = max(command, -self.config.vehicle.max_brake)

    def rate_sensors(self, range_noise: float, speed_noise: float, stop_noise: float) -> None:
        """Go by these standard deviations. The guard's is of where the vehicle ahead can stop."""
        estimator = self.following.state["car"]
        estimator["range_noise"], estimator["speed_noise"] = range_noise, speed_noise
        self.guard.state["car"]["range_noise"] = stop_noise

    @property
    def progress(self) -> Progress | None:
        """How the vehicle's manoeuvre stands, once a step in open traffic has begun."""
        return None if self._manoeuvres is None else self._manoeuvres.progress(self._alone)

    def _step_as_agreed(
        self, agreement: Agreement, step: int, sensed: Measurement | None, age: float
    ) -> Output:
        method, own_step = self.method, step - self.guard.first_step
        assert isinstance(method, Beacons)
        method.begin(step)
        if not agreement.begin(step, is_first=own_step == 0):
            # The vehicle's limiter makes of this what the guard does not know yet.
            return (), self._decision(-self.config.vehicle.max_brake, _NO_MEASUREMENT, True, False)
        if sensed is None:
            return self._output(_NO_MEASUREMENT)
        if self._surveys or type(sensed) is Located:
            self._survey(sensed, age)
        ahead = Ahead(*self._manoeuvres.ahead) if self._manoeuvres else Ahead(self.config.ahead)
        agreement.open_step(own_step, sensed, age, ahead)
        if ahead.is_joining and agreement.is_involved and method.presence:
            method.presence = method.presence._replace(room=_NO_ROOM_YET)
        self.problem.opened = False
        return self._output(method.start())

    def _survey(self, sensed: Measurement, age: float) -> None:
        self._surveys, knows = (
            True,
            self.method if isinstance(self.method, Beacons) else self.config,
        )
        records = self.guard.state, self.following.state, self.problem.pair, self.problem.stages
        survey(records, sensed, age, knows.ahead, knows.behind)

    def _negotiate(
        self, step: int, sensed: Measurement | None, age: float, around: Surroundings
    ) -> None:
        if (around.headway, around.weights) != self._requested_tuning:
            self.retune(around.headway, around.weights)
            self._requested_tuning = around.headway, around.weights
        if self._manoeuvres is None:
            if not isinstance(self.method, Beacons):
                raise InputError(
                    f"--method {self.config.control.method} takes no events; use beacon"
                )
            self._manoeuvres = ManoeuvreManager(
                self.config, self.method, self.following, self.guard, around
            )
            if around.fresh and self.radio.step < 0:
                self.following.first_step = self.guard.first_step = step
            if self._ramp is not None and step > 0 and self.radio.step < 0:
                # The platoon has been driving so since before this controller started.
                self._ramp.finish()
                self._adopt(self._ramp.config)
        self._manoeuvres.step(step, sensed if math.isfinite(around.position) else None, age, around)

    def _adopt(self, config: ControllerConfig) -> None:
        self.following.retune(config)
        self.problem.stages[_TUNED] = new_stages(config)[_TUNED]
        self.problem.pair["own_curvature"] = first_stage_curvature(config)

    def _output(self, outcome: Status | None) -> Output:
        decision = None if outcome is None else self._decide(outcome)
        if self.agreement and decision and self.agreement.conclude(decision.command):
            self.overridden(self.radio.step)
            decision = decision._replace(command=-self.config.vehicle.max_brake)
        return self.radio.take_outbox(), decision

    def _decide(self, outcome: Status) -> Decision:
        if outcome is _NO_MEASUREMENT:
            return self._brake(outcome)
        problem, method, status = self.problem, self.method, outcome
        wanted = problem.plan.item(0)
        if problem.opened and not math.isfinite(wanted):
            status = _SOLVER_FAILED
        if status is _SOLVER_FAILED or not problem.opened:
            method.plan_alone()
            wanted = problem.plan.item(0)
            if not math.isfinite(wanted):
                return self._brake(_SOLVER_FAILED)
        alone, late = problem.alone, outcome is _DEADLINE
        command, least_status = _close_step(
            self._memory,
            self.radio.step - self.guard.first_step,
            wanted,
            method.has_last_word,
            problem.feasible,
            alone,
            alone or late or method.lacks_follower(),
        )
        method.conclude(command)
        return self._decision(command, max(status, least_status), alone, late)

    def _brake(self, status: Status) -> Decision:
        agreement = self.agreement
        command = agreement.hardest_command if agreement else -self.config.vehicle.max_brake
        self.problem.plan[:] = command
        self.following.brake_blind(self.radio.step)
        self.guard.apply(self.radio.step, command)
        self.method.conclude(command)
        return self._decision(command, status, alone=True, late=False)

    def _decision(self, command: float, status: int, alone: bool, late: bool) -> Decision:
        self.undecided, self._alone = False, alone
        plan, rounds = self.problem.plan.copy(), self.method.rounds
        sent, numbers, dropped = self.radio.take_counts()
        liar = self.method.judged if alone and self.following.distrusts else None
        return new_decision(
            (command, _STATUSES[status], plan, alone, late, rounds, sent, numbers, dropped, liar)
        )


def warm_up(config: ControllerConfig, road: Road | None = None) -> None:
    """Compile or load every kernel that this controller needs, so that no period has to."""
    controller = Controller(config)
    controller.method.rehearse()
    sensed = Measurement(config.min_speed, 2 * config.spacing, config.min_speed)
    controller.begin(0, located(sensed, road, 0.0))
    controller.expire()
    controller.overridden(0)
    controller.following.keep_clear(0.0, 0.0)
    controller.following.status()
    controller.guard.status()
    controller.problem.safe_spacing()
    controller.method.warm_up()
    controller.begin(1, None)
