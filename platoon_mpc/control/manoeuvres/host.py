"""A vehicle's answers to its neighbours' requests.

A promise is a lease. It holds while its request is heard and no longer, so nothing needs to be
cancelled, and a host that restarts finds its promises again in the next beacons.
"""

from platoon_mpc.control.manoeuvres.messages import Phase, Task
from platoon_mpc.control.manoeuvres.requester import TIMEOUTS
from platoon_mpc.control.manoeuvres.situation import Neighbour, Situation

LONGEST_LEASE = sum(TIMEOUTS[phase] for phase in (Phase.ASKING, Phase.WAITING, Phase.CHANGING_LANE))


class Host:
    """It ``admits`` one vehicle to the place ahead, or out of it, and ``accepts`` one behind.

    Either is 0 for nobody. ``room`` is the gap in metres that it adds to its own.
    """

    def __init__(self, own_id: int, length: float) -> None:
        self.admits = self.accepts = 0
        self.room = 0.0
        self._own_id, self._length = own_id, length
        self._since, self._target_since = 0.0, -1.0
        self._overstayed: set[int] = set()

    def step(self, now: Situation, leaving: bool) -> int:
        """Answer. Returns the head that is leaving and asks this vehicle to take over, or 0."""
        if now.new_target:
            self._target_since = now.time
        asking = {key: each for key, each in now.heard.items() if each.says.asks == self._own_id}
        self._overstayed.intersection_update(asking)
        self.accepts, self.room = 0, 0.0
        if not asking or now.around.side is not None:
            self.admits = 0
            return 0
        leavers = [key for key, each in asking.items() if each.says.task == Task.LEAVE]
        joiners = [key for key, each in asking.items() if self._is_beside(now, each)]
        self._admit(now, leavers if leaving else joiners + leavers)
        if self.admits in joiners and asking[self.admits].sent >= self._target_since:
            # What is newly ahead may be the joiner itself, which its older beacons cannot tell.
            self.room = asking[self.admits].says.room + now.gap_for_joiner - now.own_gap
        behind = [key for key, each in asking.items() if each.says.in_lane and key not in leavers]
        if behind and not leaving:
            self.accepts = max(behind, key=lambda key: asking[key].tail)
        heads = [key for key in leavers if asking[key].says.heads]
        return min(heads, key=lambda key: asking[key].tail, default=0)

    def _admit(self, now: Situation, candidates: list[int]) -> None:
        if self.admits and now.time - self._since > LONGEST_LEASE:
            self._overstayed.add(self.admits)
        candidates = [key for key in candidates if key not in self._overstayed]
        if self.admits not in candidates:
            self.admits, self._since = min(candidates, default=0), now.time

    def _is_beside(self, now: Situation, other: Neighbour) -> bool:
        """Whether it wants to enter, and is level with this vehicle or with the gap ahead."""
        lead = other.tail - now.around.position
        wants = other.says.task == Task.JOIN and not other.says.in_lane
        return wants and -self._length - other.says.room < lead < now.gap
