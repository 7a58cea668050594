"""Settings that choose the road's hills, bends and speed limits."""

from dataclasses import dataclass

from platoon_mpc.support.declaration import setting

# The source that stands for a level, straight road, whatever grades the trace has.
FLAT = "flat"


@dataclass(frozen=True)
class RoadProfileSettings:
    """The road's file, how to read it, and how fast its bends are taken."""

    source: str | None = setting(
        None,
        "A file of grade, speed limit and curvature by distance, or `flat`. "
        "If left out: the trace's own grades, or else flat",
        option="road",
        metavar="FILE",
    )
    grade_unit: str | None = setting(
        None,
        "Unit of the road's or the trace's grades, whatever the header says",
        choices=("fraction", "percent", "degrees"),
        option="grade-unit",
        metavar="UNIT",
    )
    smoothing: float | None = setting(
        None,
        "Width over which heights are smoothed; what their noise needs if left out",
        "m",
        least=0,
        most=10_000,
        option="road-smoothing",
    )
    lateral_acceleration: float = setting(
        2.0,
        "The most sideways acceleration, which sets the speed limit in a bend",
        "m/s²",
        least=0.1,
        most=20,
        option="lateral-acceleration",
    )
