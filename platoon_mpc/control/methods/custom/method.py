"""A user's class in the place of `beacon`'s solver, with the same sensors, radio and guard."""

import logging
from typing import Any, NamedTuple

from platoon_mpc.control.following import CarFollowing
from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.control.methods.beacon import Beacons
from platoon_mpc.control.methods.custom.seen import HeardBySender, Seen
from platoon_mpc.control.methods.custom.user import UserController, UserError
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import limits, resistance
from platoon_mpc.support.errors import InputError

_log = logging.getLogger("platoon_mpc")
# A sender that has been silent for more periods than this is taken to be out of range.
_LONGEST_SILENCE = 20


class Action(NamedTuple):
    """The message by which an agent outside the controller gives the step's net acceleration."""

    acceleration: float


class Custom(Beacons):
    """In a step in which the user's code fails, our own controller follows by radar.

    With no class named, a step stays undecided until an :class:`Action` answers :meth:`seen`.
    """

    takes_whole_step = False
    # One fault in the code strikes every vehicle, so a run tells only of the first.
    _has_warned = False

    def __init__(self, problem: LocalProblem, run: int) -> None:
        super().__init__(problem, run)
        config = problem.config
        self._user = UserController(config) if config.control.controller else None
        # Unlike the controller's own, it concedes nothing after a cut-in or a close start.
        self._strict_guard = Guard(config)
        self._rehearsing = False
        self._sensed, self._age = Measurement(0.0, 0.0, 0.0), 0.0
        self._desired_spacing = 0.0
        self._payload: tuple[float, ...] = ()
        self._last_command = 0.0

    def rehearse(self) -> None:
        """Refuse a class that cannot be made, and compile our own plan without calling it."""
        if self._user and self._user.broken:
            name = self.problem.config.control.controller
            raise InputError(f"the controller {name} {self._user.broken}")
        self._rehearsing, Custom._has_warned = True, False

    def sense(self, sensed: Measurement, age: float, following: CarFollowing) -> None:
        """Keep the measurement unfiltered, since filtering is part of a controller's design."""
        self._sensed, self._age = sensed, age
        self.problem.alone |= following.distrusts
        self._strict_guard.check(self.mailbox.step, sensed, age)
        self._desired_spacing = following.status().nominal_spacing

    def start(self) -> Status | None:
        """Ask the user's code."""
        if self._rehearsing:
            return super().start()
        if self._user is None:
            return None
        seen = self.seen()
        try:
            acceleration, self._payload = self._user.ask(seen)
        except UserError as error:
            self._warn(str(error), seen.time)
            self.has_last_word = False
            return Status.SOLVER_FAILED
        return self._carry_out(acceleration)

    def receive(self, message: Any) -> Status | None:
        """A beacon came, or an agent's action."""
        if isinstance(message, Action):
            return self._carry_out(message.acceleration)
        return super().receive(message)

    def _carry_out(self, acceleration: float) -> Status:
        """Hold the user's answer to the vehicle's limits and the guard's."""
        problem, config = self.problem, self.problem.config
        lowest, highest = limits(config.vehicle, self._sensed.speed)
        wanted = min(max(acceleration + self._resistance(), lowest), highest)
        is_unsafe = config.safety.guard and wanted > min(self._strict_guard.limit, self._limit())
        allowed = max(min(wanted, self._most_allowed()), lowest) if is_unsafe else wanted
        problem.plan[:] = allowed
        problem.opened = problem.feasible = self.has_last_word = True
        return Status.GUARDED if allowed < wanted else Status.OPTIMAL

    def conclude(self, command: float) -> None:
        """Add the payload to the beacon."""
        super().conclude(command)
        outbox = self.mailbox.outbox
        outbox[-1], self._payload = outbox[-1]._replace(payload=self._payload), ()
        self._last_command = command - self._resistance()
        self._strict_guard.apply(self.mailbox.step, command)

    def _limit(self) -> float:
        return float(self.problem.pair["safe_command"].item())

    def _most_allowed(self) -> float:
        """The guard's limit. What it concedes is only for regaining the gap, as our plan does.

        A controller that pressed on instead could keep the concession open until it collided.
        """
        limit = self._limit()
        if limit > self._strict_guard.limit:
            super().start()
            limit = min(limit, max(self._strict_guard.limit, self.problem.plan.item(0)))
        return limit

    def _resistance(self) -> float:
        """The command that would hold the speed."""
        pair = self.problem.pair[0]
        return float(resistance(pair, pair.speed))

    def seen(self) -> Seen:
        """What the user's code is told in this step."""
        config, sensed, step = self.problem.config, self._sensed, self.mailbox.step
        in_range = {
            sender: beacon
            for sender, beacon in self.mailbox.newest.items()
            if step - beacon.step <= _LONGEST_SILENCE or sender in (self.ahead, self.behind)
        }
        beacons = HeardBySender(in_range, step, config.control)
        return Seen(
            time=round(step * config.control.period, 9),
            speed=sensed.speed,
            gap=gap(sensed.spacing, config.length_ahead),
            ahead_speed=sensed.ahead_speed,
            age=self._age,
            acceleration=self.problem.pair["acceleration"].item(),
            desired_gap=gap(self._desired_spacing, config.length_ahead),
            last_command=self._last_command,
            ahead=None if self.ahead is None else beacons.get(self.ahead),
            behind=None if self.behind is None else beacons.get(self.behind),
            beacons=beacons,
        )

    def _warn(self, failure: str, time: float) -> None:
        if not Custom._has_warned:
            Custom._has_warned = True
            _log.warning(
                "warning: at %g s, the controller of vehicle %d %s\n"
                "  Ours drives in each step in which it fails; the summary counts them.",
                time,
                self.problem.config.vehicle.id,
                failure,
            )
