"""The limits of a comfortable ride."""

from dataclasses import dataclass

from platoon_mpc.support.declaration import setting


@dataclass(frozen=True)
class RideLimits:
    """What `--comfort` keeps to, and results are judged by. The defaults are usual for a car."""

    braking: float = setting(3.5, "The hardest comfortable braking", "m/s²", least=0.1, most=20)
    acceleration: float = setting(
        2.0, "The hardest comfortable acceleration", "m/s²", least=0.1, most=20
    )
    jerk: float = setting(
        2.5, "The largest comfortable jerk, from step to step", "m/s³", least=0.1, most=1000
    )
