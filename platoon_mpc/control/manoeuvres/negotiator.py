"""One vehicle's part in the protocol, apart from any radio, sensor or controller."""

import numpy as np

from platoon_mpc.control.manoeuvres.host import Host
from platoon_mpc.control.manoeuvres.messages import Membership, Task
from platoon_mpc.control.manoeuvres.requester import Requester
from platoon_mpc.control.manoeuvres.situation import Situation
from platoon_mpc.control.manoeuvres.succession import Succession
from platoon_mpc.control.radio.beacon import Presence


class Negotiator:
    """A beacon states where its sender stands, so any one of them is as good as all before it."""

    def __init__(
        self, own_id: int, length: float, heads: bool, membership: Membership | None = None
    ) -> None:
        self.requester, self.host = Requester(own_id, heads), Host(own_id, length)
        self.succession, self._length = Succession(own_id, length, membership), length

    def step(self, now: Situation) -> Presence:
        """Move on by one step, and say what this step's beacon should."""
        own, host, in_lane = self.requester, self.host, now.around.side is None
        succession = self.succession
        own.heads = succession.step(now, own.heads, own.task)
        own.step(now)
        leaving_head = host.step(now, leaving=own.task == Task.LEAVE)
        # A head that cannot hear its follower asks the next, which must not take over.
        if leaving_head and succession.followed in (None, leaving_head):
            own.heads, succession.membership = True, None
        head = succession.membership.head if succession.membership else 0
        room = now.gap_for_joiner if in_lane else max(now.own_gap, 0.0) + self._length
        return Presence(
            tail=now.around.position - self._length,
            room=float(np.float32(room)),
            asks=own.partner or 0,
            admits=host.admits,
            accepts=host.accepts or head,
            task=own.task,
            in_lane=in_lane,
            heads=own.heads or own.keeps_apart,
        )
