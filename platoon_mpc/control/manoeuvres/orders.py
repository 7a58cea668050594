"""A vehicle's own manoeuvres where no simulated world keeps its orders and changes its lane."""

import math
from collections.abc import Iterable

from platoon_mpc.control.manoeuvres.messages import (
    LONGEST_ORDER,
    REASONS,
    Membership,
    Order,
    Outcome,
    Phase,
    Progress,
    Reason,
    Side,
    Surroundings,
    Task,
)
from platoon_mpc.control.tracking.neighbours import Neighbour, half_lane


class Orders:
    """``lane`` is how far to the left the platoon's lane lies while the vehicle is beside it.

    The neighbours' poses tell that. ``task``, ``phase`` and ``reason`` tell of the last request.
    """

    def __init__(self, length: float) -> None:
        self._length, self._half_lane = length, half_lane(length)
        self.order: Order | None = None
        self.task, self.phase, self.reason = Task.NONE, "", ""
        self.heads, self.lane = False, 0.0
        self._number, self._may_change_lane = 0, False
        self._membership: Membership | None = None

    @property
    def host(self) -> int | None:
        """The vehicle ahead of which it is to enter the lane."""
        return self.order.ahead_of if self.order and self.lane else None

    def request(self, task: Task, time: float, heard: Iterable[Neighbour]) -> str:
        """Begin a manoeuvre at this time of the drive. Returns why it cannot, or nothing."""
        if self.order is not None:
            return f"its {self.task.name.lower()} has yet to end"
        members, host = [each for each in heard if each.presence.in_lane], 0
        if task == Task.JOIN:
            beside = [each for each in members if self._half_lane < abs(each.aside) < math.inf]
            behind = [each for each in beside if each.lead < 0.0 and each.id]
            if behind:
                nearest = max(behind, key=lambda each: each.lead)
                host, self.lane = nearest.id, nearest.aside
            elif beside and len(beside) == len(members):
                return "no follower is behind it; drive into the lane, and it follows by itself"
        self._number += 1
        self.order, self._may_change_lane = Order(self._number, task, time, host), False
        self.task, self.phase, self.reason = task, Phase.ASKING.name.lower(), ""
        return ""

    def look_around(self, time: float, heard: dict[int, Neighbour]) -> None:
        """Notice that the user's stack has changed the lane."""
        if (order := self.order) is None:
            return
        members = [
            each for each in heard.values() if each.presence.in_lane and math.isfinite(each.aside)
        ]
        nearest = min(members, key=lambda each: abs(each.lead + self._length), default=None)
        if order.ahead_of and self.lane and (host := heard.get(order.ahead_of, nearest)):
            self.lane = host.aside * (abs(host.aside) > self._half_lane)
        if self._may_change_lane and nearest and abs(nearest.aside) > self._half_lane:
            self.end(Outcome.COMPLETED)
        elif time - order.since > LONGEST_ORDER:
            self.end(Outcome.ABORTED, REASONS[Reason.OVERDUE])

    def surroundings(
        self, position: float, heard: dict[int, Neighbour], time: float
    ) -> Surroundings:
        """What the controller is told, with its front at ``position``."""
        side = None
        if self.lane and self.order:
            side = Side(-math.inf, 0.0)
            if (host := heard.get(self.order.ahead_of)) and host.placed.is_fresh(time):
                # Its history is of a front that is our own length ahead of its tail.
                motion = host.placed.at(time)
                front = motion.distance - self._length + host.says.length
                side = Side(position - self._length - front, motion.speed)
        return Surroundings(position, side, self.order, self.heads, membership=self._membership)

    def take(self, progress: Progress) -> None:
        """Note what the controller has made of the order."""
        self.heads, self._membership = progress.heads, progress.membership
        if self.order is None or progress.order != self.order.number:
            return
        if progress.outcome:
            self.end(progress.outcome, REASONS[progress.reason])
        else:
            self.phase = progress.phase.name.lower()
            self._may_change_lane |= (
                self.task == Task.LEAVE and progress.phase == Phase.CHANGING_LANE
            )

    def end(self, outcome: Outcome, reason: str = "") -> None:
        """End the manoeuvre that is under way, if any."""
        if self.order is not None:
            if self.task == Task.LEAVE and outcome == Outcome.COMPLETED:
                self.heads, self._membership = False, None
            self.order, self.lane = None, 0.0
            self.phase, self.reason = outcome.name.lower(), reason
