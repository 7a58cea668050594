"""The newest beacon of each vehicle within earshot. Nothing is repeated or waited for."""

from platoon_mpc.control.jit import borrowing_kernel
from platoon_mpc.control.radio.beacon import (
    DEAD_TIME,
    HEADER_SIZE,
    LAG,
    SINGLE,
    Beacon,
    Presence,
    Singles,
)
from platoon_mpc.control.radio.port import Port

# A beacon may overtake the receiver's clock by this many steps.
_FARTHEST_AHEAD = 2
_LARGEST_NUMBER, _LONGEST_DELAY = 1e15, 10.0
_LARGEST_ROOM = 5000.0


class Mailbox(Port):
    """A step uses only beacons of earlier steps, so that it is no race who decides first."""

    def __init__(self, run: int, size: int) -> None:
        super().__init__(run)
        self.newest: dict[int, Beacon] = {}
        self._sizes = size, HEADER_SIZE
        self._arrived: list[Beacon] = []

    def begin(self, step: int) -> None:
        """Take in the beacons that have come."""
        arrived, self._arrived, self.step = self._arrived, [], step
        newest = self.newest
        for beacon in arrived:
            sent_in, known = beacon.step, newest.get(beacon.sender)
            if sent_in < step and (known is None or known.step < sent_in):
                newest[beacon.sender] = beacon
            elif sent_in > step + _FARTHEST_AHEAD:
                self._drop("foreign")
            elif sent_in >= step:
                self._arrived.append(beacon)
            else:
                self._drop("duplicate" if known and known.step == sent_in else "reordered")

    def accept(self, beacon: Beacon) -> bool:
        """Check a beacon, and keep it for the next step. It never resumes this one."""
        if beacon.run != self.run:
            self._drop("foreign")
        elif len(beacon.data) not in self._sizes or beacon.data.dtype != SINGLE:
            self._drop("malformed")
        elif not is_plausible(beacon.data) or (beacon.presence and _is_absurd(beacon.presence)):
            self._drop("non-finite")
        else:
            self._arrived.append(beacon)
        return False


def _is_absurd(presence: Presence) -> bool:
    return not (abs(presence.tail) < _LARGEST_NUMBER and 0.0 <= presence.room < _LARGEST_ROOM)


@borrowing_kernel
def is_plausible(numbers: Singles) -> bool:
    """Whether a vehicle can have sent these numbers."""
    for number in numbers:
        if not abs(number) < _LARGEST_NUMBER:
            return False
    return 0.0 <= numbers[LAG] < _LONGEST_DELAY and 0.0 <= numbers[DEAD_TIME] < _LONGEST_DELAY
