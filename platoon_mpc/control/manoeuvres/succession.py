"""Take over from the head of a platoon that has left without being heard to hand over.

Each member learns from its predecessor's beacons who their head is. It becomes the head when it
finds a vehicle of another platoon directly ahead. While it hears nothing it goes by the radar, and
steps down again if the vehicle ahead turns out to be of its own platoon.
"""

from platoon_mpc.control.manoeuvres.messages import Membership, Task
from platoon_mpc.control.manoeuvres.situation import Situation
from platoon_mpc.model.vehicle import LEADER_ID


class Succession:
    """``membership`` is None for a head that is sure of it, and in the leader's platoon.

    ``followed`` is the vehicle that the radar sees, if that has ever been heard.
    """

    def __init__(self, own_id: int, length: float, membership: Membership | None) -> None:
        self.membership, self._own_id, self._length = membership, own_id, length
        self.followed: int | None = None
        self._last_gaps: tuple[float, ...] = ()

    def step(self, now: Situation, heads: bool, task: Task) -> bool:
        """Whether the vehicle heads a platoon now, given whether it did and its own manoeuvre."""
        saw_head_leave, known = self._saw_head_leave(now), self.membership
        presumes = known is not None and (known.presumes_to_head or saw_head_leave)
        if (heads and not presumes) or task in (Task.SPLIT, Task.MERGE):
            self.membership = None
            return heads
        if now.ahead is None:
            self.membership = known and known._replace(presumes_to_head=presumes)
            return presumes
        head = self._head_of(now, now.ahead)
        is_new = known is not None and now.ahead != known.ahead and head != known.head
        # Another head may also be the successor of its own, if more of the platoon is ahead.
        if known and is_new and (head == LEADER_ID or known.ahead == known.head or presumes):
            self.membership = None
            return now.around.side is None
        self.membership = None if head == LEADER_ID else Membership(head, now.ahead)
        return False

    def _head_of(self, now: Situation, other: int) -> int:
        says = now.heard[other].says
        # A head that has been accepted by the platoon ahead, and is closing up, no longer counts.
        if says.heads and not (says.task in (Task.MERGE, Task.JOIN) and not says.asks):
            return other
        if says.accepts == self._own_id:
            return self.membership.head if self.membership else LEADER_ID
        return says.accepts

    def _saw_head_leave(self, now: Situation) -> bool:
        """Whether the radar has lost the head, or a vehicle that kept a head's distance."""
        # A new target is reported a step after the gap has jumped.
        opened = now.gap - min(self._last_gaps, default=now.gap)
        self._last_gaps = (*self._last_gaps[-1:], now.gap)
        followed = self.followed
        if now.new_target or now.ahead is not None:
            self.followed = now.ahead
        if not (self.membership and now.new_target and opened > 0.0 and now.ahead is None):
            return False
        beyond_a_members = opened - self._length - now.own_gap - now.near
        kept_apart = beyond_a_members > now.headway_between_platoons * now.speed / 2
        return followed == self.membership.head or kept_apart
