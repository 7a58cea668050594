"""Settings that choose the road's hills, bends and speed limits."""

from dataclasses import dataclass

from platoon_mpc.support.declaration import setting


@dataclass(frozen=True)
class RoadProfileSettings:
    """The road's file, how to read it, and how fast its bends are taken."""

    source: str | None = setting(
        None,
        "A file of grade, speed limit and curvature by distance; level and straight if left out",
        option="road",
        metavar="FILE",
    )
    lateral_acceleration: float = setting(
        2.0,
        "The most sideways acceleration, which sets the speed limit in a bend",
        "m/s²",
        least=0.1,
        most=20,
        option="lateral-acceleration",
    )
