"""The beacons of Plexe's controllers, lost and delayed by the same radio as ours."""

from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.channel import BeaconsInFlight
from platoon_mpc.sim.sumo.road import SumoRoad

_OF_LEADER, _OF_PREDECESSOR = "carFollowModel.cclsa", "carFollowModel.ccpsa"


class PlexeBeacons:
    """A follower keeps the newest beacon that it has from the leader, and from its predecessor."""

    def __init__(self, road: SumoRoad, settings: Settings) -> None:
        self._road, self._ids = road, vehicle_ids(settings)
        self._in_flight: BeaconsInFlight[tuple[int, int, int, str]] = BeaconsInFlight(settings)
        # A conversing platoon hears the leader within the step, so its rivals do too.
        self._leader_is_heard_at_once = not (
            METHODS[settings.control.method].broadcasts or settings.faults.disturb_messages
        )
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
                beacon = sender, place, step, beacons[sender]
                if step:
                    self._in_flight.send(step - 1, self._ids[sender], self._ids[place], beacon)
                else:
                    # Plexe's controllers do nothing until they have a beacon.
                    self._hand_over(*beacon)
        for _, beacon in self._in_flight.arrivals(step):
            self._hand_over(*beacon)

    def _hand_over(self, sender: int, place: int, sent: int, beacon: str) -> None:
        if sent > self._newest.get((sender, place), -1):
            self._newest[sender, place] = sent
            for parameter, source in ((_OF_LEADER, 0), (_OF_PREDECESSOR, place - 1)):
                if sender == source:
                    self._road.vehicles.setParameter(self._road.names[place], parameter, beacon)


def _beacon(speed: float | str, command: float | str) -> str:
    """Its form is speed:acceleration:x:y:time:command. These controllers use the first and last."""
    return f"{speed}:0:0:0:0:{command}"
