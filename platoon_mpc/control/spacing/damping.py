"""Keep a platoon on beacons string stable where its headway is too short for that.

News travels one vehicle a period. A follower that must return to a constant spacing after such a
delay has to brake harder than its predecessor did, and so on down the line. So the missing headway
acts on changes of speed, and the spacing returns to the desired one only slowly.
"""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters
from platoon_mpc.control.problem.data import Pair
from platoon_mpc.control.records import Record


class Damping(Record):
    """The speed that has lately been usual, in m/s."""

    started: bool
    usual_speed: float


_SECONDS_TO_BECOME_USUAL = 40.0
# The desired gap shrinks by at most this share of itself.
_MOST_SHRINKING = 0.5


@kernel
def add_damping(car: Parameters, damping: Damping, pair: Pair) -> None:
    """Add the missing headway to ``pair``, about the speed that has lately been usual."""
    missing = car.least_headway - car.headway
    if missing <= 0.0:
        return
    share = car.period / _SECONDS_TO_BECOME_USUAL if damping.started else 1.0
    gap = max(pair.desired + pair.headway * pair.speed - car.clearance, 0.0)
    usual = damping.usual_speed + share * (pair.speed - damping.usual_speed)
    usual = min(usual, pair.speed + _MOST_SHRINKING * gap / missing)
    damping.started, damping.usual_speed = True, usual
    pair.desired -= missing * usual
    pair.headway += missing
