"""One vehicle's part in the protocol, apart from any radio, sensor or controller."""

import numpy as np

from platoon_mpc.control.manoeuvres.host import Host
from platoon_mpc.control.manoeuvres.messages import Task
from platoon_mpc.control.manoeuvres.requester import Requester
from platoon_mpc.control.manoeuvres.situation import Situation
from platoon_mpc.control.radio.beacon import Presence


class Negotiator:
    """A beacon states where its sender stands, so any one of them is as good as all before it."""

    def __init__(self, own_id: int, length: float, heads: bool) -> None:
        self.requester, self.host = Requester(own_id, heads), Host(own_id, length)
        self._length = length

    def step(self, now: Situation) -> Presence:
        """Move on by one step, and say what this step's beacon should."""
        own, host, in_lane = self.requester, self.host, now.around.side is None
        own.step(now)
        if host.step(now, leaving=own.task == Task.LEAVE):
            own.heads = True
        room = now.gap_for_joiner if in_lane else max(now.own_gap, 0.0) + self._length
        return Presence(
            tail=now.around.position - self._length,
            room=float(np.float32(room)),
            asks=own.partner or 0,
            admits=host.admits,
            accepts=host.accepts,
            task=own.task,
            in_lane=in_lane,
            heads=own.heads or own.keeps_apart,
        )
