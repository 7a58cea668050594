"""The state machine of a vehicle's own manoeuvre.

    join from beside the lane   ASKING → WAITING ⇄ CHANGING_LANE → SETTLING
    leave                       ASKING → CHANGING_LANE
    split, merge, join at tail  ASKING → SETTLING

Every phase has a timeout. The radio decides only whether a manoeuvre begins and goes on: whether
there is room is for the vehicle's own sensors.
"""

from platoon_mpc.control.manoeuvres.messages import (
    LONGEST_ORDER,
    Order,
    Outcome,
    Phase,
    Reason,
    Task,
)
from platoon_mpc.control.manoeuvres.situation import Situation, find_behind
from platoon_mpc.model.vehicle import LEADER_ID

# Seconds that each phase may last. Coming nearer to the goal starts the count again.
TIMEOUTS = {
    Phase.ASKING: 10.0,
    Phase.WAITING: 60.0,
    Phase.CHANGING_LANE: 10.0,
    Phase.SETTLING: 30.0,
}
# Nobody may keep a vehicle from leaving or splitting off, so it only gives this much notice.
_NOTICE = 3.0
_SECONDS_WITHOUT_HOST = 5.0
# From farther back than this many metres, a vehicle may be out of earshot.
_FAR = 150.0
# A car has settled once it has been near its place for this long.
_SECONDS_TO_SETTLE = 1.0
# There is no room while a car's gap shrinks faster, or it brakes harder, than this.
_CLOSING, _BRAKING = 1.0, 1.0
# Any vehicle in good order reaches this share of the joiner's own braking, or these m/s².
_SHARE_OF_BRAKES, _WEAKEST_STOP = 0.5, 4.0


class Requester:
    """``partner`` is whom it asks, and ``heads`` changes only when a manoeuvre has completed."""

    def __init__(self, own_id: int, heads: bool) -> None:
        self.heads, self.order = heads, Order(0, Task.NONE, 0.0)
        self.phase, self.outcome, self.reason = Phase.IDLE, Outcome.NONE, Reason.NONE
        self.partner: int | None = None
        self._own_id = own_id
        self._since = self._last_good = self._farthest = 0.0

    @property
    def task(self) -> Task:
        """The manoeuvre that is under way."""
        return Task.NONE if self.phase is Phase.IDLE else self.order.task

    @property
    def keeps_apart(self) -> bool:
        """Whether it aims at the gap between two platoons."""
        return self.order.task == Task.SPLIT if self.phase is Phase.SETTLING else self.heads

    def step(self, now: Situation) -> None:
        """Take up the standing order, and make at most one transition."""
        order = now.around.order
        if order is None:
            self.phase, self.partner = Phase.IDLE, None
        elif order.number != self.order.number:
            self._begin(order, now)
        if self.phase is Phase.IDLE:
            return
        if now.time - self.order.since > LONGEST_ORDER:
            self._end(Outcome.ABORTED, Reason.OVERDUE)
        elif self.phase is Phase.SETTLING:
            self._settle(now)
        elif self.order.ahead_of:
            self._enter_lane(now)
        elif self.phase is Phase.ASKING:
            self._ask(now)
        elif now.around.side is not None:
            self._end(Outcome.COMPLETED)
        elif self._timed_out(now):
            self._end(Outcome.ABORTED, Reason.NO_LANE_CHANGE)

    def _begin(self, order: Order, now: Situation) -> None:
        """An order may be half done already, by a controller that has since been restarted."""
        self.order, self.outcome, self.reason = order, Outcome.NONE, Reason.NONE
        in_lane = now.around.side is None
        possible = {
            Task.JOIN: bool(order.ahead_of) or (in_lane and self.heads),
            Task.LEAVE: not order.ahead_of,
            Task.SPLIT: in_lane and not self.heads and not order.ahead_of,
            Task.MERGE: in_lane and self.heads and not order.ahead_of,
        }
        if possible.get(order.task):
            self._go(Phase.ASKING, now)
        else:
            self._end(Outcome.REFUSED, Reason.IMPOSSIBLE)

    def _ask(self, now: Situation) -> None:
        task = self.order.task
        leaving = task == Task.LEAVE
        self.partner = find_behind(now.heard, now.around.position) if leaving else now.ahead
        agreed = self._is_agreed(now)
        if leaving or task == Task.SPLIT:
            if agreed or self.partner is None or now.time - self._since >= _NOTICE:
                self._go(Phase.CHANGING_LANE if leaving else Phase.SETTLING, now)
        elif agreed:
            self._go(Phase.SETTLING, now)
        elif not (now.gap > _FAR and self._came_nearer(now)) and self._timed_out(now):
            self._end(Outcome.REFUSED, Reason.NO_ANSWER)

    def _enter_lane(self, now: Situation) -> None:
        self.partner = self.order.ahead_of
        host = now.heard.get(self.partner)
        # A vehicle that has fallen behind its host cannot take the place ahead of it.
        if agreed := self._is_agreed(now) and now.ahead != self.partner:
            self._last_good = now.time
        if now.around.side is None:
            self._go(Phase.SETTLING, now)
        elif self.phase is Phase.ASKING:
            if agreed:
                self._go(Phase.WAITING, now)
            elif self._timed_out(now):
                busy = host is not None and host.says.admits not in (0, self._own_id)
                self._end(Outcome.REFUSED, Reason.BUSY if busy else Reason.NO_ANSWER)
        elif now.time - self._last_good > _SECONDS_WITHOUT_HOST:
            self._end(Outcome.ABORTED, Reason.PARTNER_LOST)
        elif self._timed_out(now):
            waiting = self.phase is Phase.WAITING
            self._end(Outcome.ABORTED, Reason.NO_ROOM if waiting else Reason.NO_LANE_CHANGE)
        else:
            is_open = agreed and host is not None and _has_room(now, host.says.room)
            if is_open != (self.phase is Phase.CHANGING_LANE):
                self.phase, self._since = (
                    Phase.CHANGING_LANE if is_open else Phase.WAITING,
                    now.time,
                )

    def _settle(self, now: Situation) -> None:
        if abs(now.error) > now.near:
            self._last_good = now.time
        stalled = not self._came_nearer(now) and self._timed_out(now)
        settling = _SECONDS_TO_SETTLE * now.scale.time
        # One that has changed lane is a member, wherever the traffic keeps it.
        if now.time - self._last_good > settling or (stalled and self.order.ahead_of):
            self.heads = self.order.task == Task.SPLIT
            self._end(Outcome.COMPLETED)
        elif stalled:
            self._end(Outcome.ABORTED, Reason.NO_PROGRESS)

    def _is_agreed(self, now: Situation) -> bool:
        """The leader has no controller to ask, and takes whoever comes up behind it."""
        partner = None if self.partner is None else now.heard.get(self.partner)
        if partner is None:
            return False
        answer = partner.says.admits if self._asks_behind else partner.says.accepts
        return self.partner == LEADER_ID or answer == self._own_id

    @property
    def _asks_behind(self) -> bool:
        return self.order.task == Task.LEAVE or bool(self.order.ahead_of)

    def _came_nearer(self, now: Situation) -> bool:
        distance = abs(now.error)
        self._farthest = max(self._farthest, distance)
        if distance > self._farthest - now.near:
            return False
        self._farthest, self._since = distance, now.time
        return True

    def _timed_out(self, now: Situation) -> bool:
        return now.time - self._since > TIMEOUTS[self.phase]

    def _go(self, phase: Phase, now: Situation) -> None:
        self.phase, self._since, self._last_good, self._farthest = phase, now.time, now.time, 0.0
        if phase is Phase.SETTLING:
            self.partner = None

    def _end(self, outcome: Outcome, reason: Reason = Reason.NONE) -> None:
        self.phase, self.partner, self.outcome, self.reason = Phase.IDLE, None, outcome, reason


def _has_room(now: Situation, wanted_behind: float) -> bool:
    """Whether the sensors show both gaps as their followers want them, and holding."""
    side = now.around.side
    if side is None:
        return False
    # A vehicle behind that is faster needs more room to stop than it has asked for.
    braking = min(_SHARE_OF_BRAKES * now.max_brake, _WEAKEST_STOP)
    wanted_behind += max(side.speed_behind**2 - now.speed**2, 0.0) / (2.0 * braking)
    return (
        now.is_safe
        and now.gap > max(now.own_gap - now.near, now.own_gap / 2)
        and side.gap_behind > max(wanted_behind - now.near, wanted_behind / 2, now.own_gap / 4)
        and max(now.speed - now.ahead_speed, side.speed_behind - now.speed)
        < _CLOSING * now.scale.speed
        and now.acceleration > -_BRAKING
    )
