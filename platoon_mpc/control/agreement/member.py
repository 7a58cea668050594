"""One follower's agreements with its neighbours, joined to its guard and its plan."""

import math
from typing import NamedTuple

from platoon_mpc.control.agreement.emergency import Emergency
from platoon_mpc.control.agreement.foresight import Foresight
from platoon_mpc.control.agreement.grading import graded_limit, grading_of
from platoon_mpc.control.agreement.leases import MOST_LEASES, Lease, Leases, limit_in, running
from platoon_mpc.control.agreement.limiter import BrakeLimits
from platoon_mpc.control.agreement.opening import open_agreed
from platoon_mpc.control.agreement.protocol import MOST_BEHIND, Promise, Promisee, Promisor
from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.manoeuvres.messages import Phase
from platoon_mpc.control.manoeuvres.requester import TIMEOUTS
from platoon_mpc.control.manoeuvres.situation import remembered_for
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.safety.guard import check
from platoon_mpc.control.safety.path import Braking, Terms
from platoon_mpc.control.step import Memory
from platoon_mpc.control.timing import step_slack

_NOTHING_ASKED = Braking(0.0, 0.0, 0.0, 0.0, 0.0)


class Ahead(NamedTuple):
    """The ``member`` that the radar is known to see, if any, and whether a lane is to be changed.

    That is so for a vehicle beside the lane, and for one that admits a joiner ahead of it.
    """

    member: int | None
    is_joining: bool = False


class Agreement:
    """Before a step, its driver lets it :meth:`hear` others and gives it the limiter's ``held``.

    After the step it sends the ``request``, if any, to the limiter, and broadcasts :meth:`say`.
    ``own`` are all the leases that the vehicle may be bound by.
    """

    def __init__(self, config: ControllerConfig, memory: Memory) -> None:
        self._config, self._memory = config, memory
        self._id, period = config.vehicle.id, config.control.period
        self.ahead = Promisee(self._id, period, config.safety.agreed_braking or math.inf)
        self._behind = Promisor(self._id, period, step_slack(period, config.latency > 0.0))
        self._grading, self._foresight = grading_of(config), Foresight(config)
        self._emergency = Emergency(config)
        self.held: BrakeLimits | None = None
        self.request: BrakeLimits | None = None
        self.own: Leases = ()
        self._started_in, self._knows_own, self._was_refused = math.inf, False, False
        self._step = self._broken_until = self._unbound_until = self._cut_in_until = 0
        self._asks, self._command = self._id, 0.0
        # A lease that ends this many steps before the one ahead has left the brakes by then.
        self._lead = math.ceil(config.vehicle.dead_time / period - 1e-9)
        self._mapped = memory[0]["evidence"]["mapped"]

    @property
    def hardest_command(self) -> float:
        """In m/s², for this step."""
        return -limit_in(self.own, self._step, self._config.vehicle.max_brake)

    @property
    def is_involved(self) -> bool:
        """Whether the vehicle is bound by a lease, or counts on one."""
        return bool(self.own or self.ahead.leases)

    def hear(self, word: Promise) -> None:
        """Take another vehicle's message."""
        self.ahead.hear(word)
        self._behind.hear(word)

    def begin(self, step: int, is_first: bool) -> bool:
        """False while it cannot know what it promised before a restart, and so must not drive."""
        self._step, self.request, self._asks = step, None, self._id
        held = self.held.leases if self.held and step >= self._broken_until else ()
        self.own = running(self.own, step, *held)
        self.ahead.leases = running(self.ahead.leases, step)
        if not self._knows_own:
            self._started_in = min(self._started_in, step)
            is_told = self.held is not None and self.held.step >= self._started_in
            self._knows_own = is_first or is_told
            if is_told and not (is_first or self.own):
                # Before the restart it may have offered a joiner room.
                self._keep_brakes_for_joiner()
        self._behind.begin(step)
        if step < self._broken_until:
            self.request = BrakeLimits(step, ())
        self._memory[3]["car"]["max_brake"] = -self.hardest_command
        return self._knows_own

    def open_step(self, own_step: int, sensed: Measurement, age: float, ahead: Ahead) -> None:
        """Check the measurement, renew what can be renewed, and state the vehicle's problem."""
        guards, past, samples = self._memory[:3]
        check(guards, past, samples, own_step, *sensed, age)
        self._listen(ahead, bool(guards[0].new_target), bool(guards[0].target.cut_in))
        self._emergency.watch(self._step, sensed, age, guards[0].new_target)
        if self.own and self._has_no_choice(sensed):
            self._broken_until, self.own = self.own[-1].until, ()
            self.request = BrakeLimits(self._step, ())
        step, leases, wanted = self._step, self.ahead.leases, self._wanted()
        lease = self._next_lease(wanted)
        asked = running(self.own, step, lease) if lease else ()
        planned = self._foresight.plan(step, self.own, leases, wanted)
        brakes = self._own_braking(asked) if asked else _NOTHING_ASKED
        can_keep = open_agreed(self._memory, own_step, self._terms(), brakes, planned)
        if lease:
            self._was_refused = not can_keep
            if can_keep:
                self.own, self.request = asked, BrakeLimits(step, (lease,))

    def conclude(self, command: float) -> bool:
        """The step ends with this command. True if full braking is to go out in its place.

        The limiter makes of that the quickest way to the limit, which the guard has counted on.
        """
        self._command = command
        return bool(self.own) and command <= self.hardest_command + 1e-6

    def say(self) -> Promise:
        """This step's message."""
        config, behind, leases = self._config, self._behind.request, self.ahead.leases
        car, step = config.vehicle, self._step
        word = Promise(
            self._id,
            step,
            asks=self._asks,
            to=self._id,
            behind=min(behind.behind + 1, MOST_BEHIND) if behind else 0,
            weakest=min(behind.weakest, car.max_brake) if behind else car.max_brake,
            counts_on=limit_in(leases, step) if leases else 0.0,
        )
        if step < self._broken_until:
            return word._replace(broken=True, limit=max(-self._command, 0.0))
        if not (self.held and self.held.leases and leases):
            return word
        # It promises no more than it was promised, in limit or in time.
        bound, promised = self.held.leases[-1], leases[-1]
        limit = max(bound.limit + self._grading.promised_beyond, promised.limit)
        lease = Lease(limit, min(bound.until, promised.until))
        return self._behind.promise(word, lease, max(car.drag, self.ahead.drag))

    def _listen(self, ahead: Ahead, is_new_target: bool, is_cut_in: bool) -> None:
        member = ahead.member
        if is_cut_in and self.own:
            self._cut_in_until = self.own[-1].until
        if is_new_target and (is_cut_in or member is None):
            self.ahead.forget()
        elif is_new_target and member is not None:
            self.ahead.pass_on_to(member)
        if ahead.is_joining and not self.own:
            self._keep_brakes_for_joiner()
        distrusts = self._memory[5][0].distrusts
        if distrusts:
            self.ahead.forget()
        takes_more = not (ahead.is_joining or distrusts)
        self.ahead.begin(self._step, member, takes_more)
        if member is not None and takes_more:
            self._asks = member

    def _keep_brakes_for_joiner(self) -> None:
        """A joiner may count on this vehicle's real brakes until it is done or has given up."""
        period = self._config.control.period
        seconds = remembered_for(period) + TIMEOUTS[Phase.CHANGING_LANE]
        self._unbound_until = self._step + math.ceil(seconds / period)

    def _wanted(self) -> float:
        """The limit that shares the gaps fairly, or infinity if there is no reason to have one."""
        behind, leases = self._behind.request, self.ahead.leases
        must_wait = self._step < max(self._broken_until, self._unbound_until)
        if must_wait or not (behind and leases and behind.weakest):
            return math.inf
        return graded_limit(self._grading, leases[-1].limit, behind.behind + 1, behind.weakest)

    def _next_lease(self, wanted: float) -> Lease | None:
        """What to ask of the limiter. While the wanted limit must wait, the last one is renewed."""
        if wanted == math.inf or self.held is None or not self._behind.is_asked_anew:
            return None
        lease = Lease(wanted, self.ahead.leases[-1].until - self._lead)
        is_one_too_many = len(running(self.own, self._step, lease)) > MOST_LEASES
        if self.own and (self._was_refused or is_one_too_many):
            lease = lease._replace(limit=self.own[-1].limit)
        return lease if lease.until > self._step else None

    def _has_no_choice(self, sensed: Measurement) -> bool:
        climb, step = self._mapped["climb"].item(), self._step
        fading = self.ahead.drag * sensed.ahead_speed**2 + climb
        braking = max(self._emergency.braking_ahead(step) - fading, self.ahead.broken_by, 0.0)
        guard, promised = self._memory[0][0], limit_in(self.ahead.leases, step)
        is_void = self.ahead.broken_by or braking > promised or step < self._cut_in_until
        output = guard.actuator.high if is_void else None
        return self._emergency.would_collide(step, sensed, self.own, braking, climb, output)

    def _terms(self) -> Terms:
        config = self._config
        ahead = self._braking(self.ahead.leases, -config.vehicle.dead_time, config.assumed_brake)
        return Terms(self._own_braking(self.own), ahead, self.ahead.drag)

    def _own_braking(self, leases: Leases) -> Braking:
        return self._braking(leases, 0.0, self._config.vehicle.max_brake)

    def _braking(self, leases: Leases, shift: float, usual: float) -> Braking:
        """More than two leases, which only the own can be, are taken at their tightest."""
        if not leases:
            return Braking(usual, 0.0, usual, 0.0, usual)
        period, first, second = self._config.control.period, leases[0], leases[:2][-1]
        ends = ((each.until - self._step) * period + shift for each in (first, leases[-1]))
        return Braking(
            min(first.limit, usual), next(ends), min(second.limit, usual), next(ends), usual
        )
