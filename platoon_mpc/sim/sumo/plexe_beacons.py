"""The beacons of Plexe's controllers, lost and delayed by the same radio as ours."""

from collections import defaultdict

from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.broadcast import first_step_after
from platoon_mpc.sim.radio import Radio
from platoon_mpc.sim.sumo.road import Road

_OF_LEADER, _OF_PREDECESSOR = "carFollowModel.cclsa", "carFollowModel.ccpsa"


class PlexeBeacons:
    """A follower keeps the newest beacon that it has from the leader, and from its predecessor."""

    def __init__(self, road: Road, settings: Settings) -> None:
        self._road, self._ids = road, vehicle_ids(settings)
        self._radio, self._period = Radio(settings), settings.control.period
        # A conversing platoon hears the leader within the step, so its rivals do too.
        self._leader_is_heard_at_once = not (
            METHODS[settings.control.method].broadcasts or settings.faults.disturb_messages
        )
        self._arrivals: dict[int, list[tuple[int, int, int, str]]] = defaultdict(list)
        self._newest: dict[tuple[int, int], int] = {}
        self._leader_command = 0.0

    def deliver(self, step: int, leader_command: float) -> None:
        """Send the commands of the step before, and hand over what arrives for this one."""
        road = self._road
        beacons = [_beacon(road.vehicles.getSpeed(road.names[0]), self._leader_command)]
        if self._leader_is_heard_at_once:
            beacons = [_beacon(road.vehicles.getSpeed(road.names[0]), leader_command)]
        self._leader_command = leader_command
        for place, name in enumerate(road.names[1:], 1):
            speed, _, command, *_ = road.vehicles.getParameter(name, "carFollowModel.ccsa").split(
                ":"
            )
            beacons.append(_beacon(speed, command))
            for sender in {0, place - 1}:
                if (due := self._due(sender, place, step - 1)) is not None:
                    self._arrivals[due].append((sender, place, step, beacons[sender]))
        for sender, place, sent, beacon in self._arrivals.pop(step, ()):
            if sent > self._newest.get((sender, place), -1):
                self._newest[sender, place] = sent
                for parameter, source in ((_OF_LEADER, 0), (_OF_PREDECESSOR, place - 1)):
                    if sender == source:
                        road.vehicles.setParameter(road.names[place], parameter, beacon)

    def _due(self, sender: int, place: int, step: int) -> int | None:
        """Plexe's controllers do nothing until they have a beacon, so they start with one."""
        if step < 0:
            return 0
        delay = self._radio.fate(self._ids[sender], self._ids[place], step * self._period)
        return None if delay is None else first_step_after(step, delay, self._period)


def _beacon(speed: float | str, command: float | str) -> str:
    """Its form is speed:acceleration:x:y:time:command. These controllers use the first and last."""
    return f"{speed}:0:0:0:0:{command}"
