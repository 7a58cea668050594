"""Settings that choose the leader's motion."""

from dataclasses import dataclass

from platoon_mpc.model.schema import setting


@dataclass(frozen=True)
class LeaderSettings:
    """The scenario or trace, and how to read it."""

    source: str = setting("brake", "`brake`, `oscillate` or a trace file", option="leader")
    vehicle_id: int | None = setting(
        None, "Which vehicle of the file leads", least=0, most=2**53, option="vehicle-id"
    )
