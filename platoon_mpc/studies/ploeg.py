"""The rival that needs no SUMO, and so can share our plant, sensors and radio.

J. Ploeg et al., "Design and experimental evaluation of cooperative adaptive cruise control",
IEEE ITSC 2011. The gains are that paper's, and Plexe's defaults.
"""

from platoon_mpc.control.methods.custom.seen import OwnVehicle, Seen

_SPACING_GAIN, _RATE_GAIN = 0.2, 0.7


class Ploeg:
    """h u′ = −u + kp e + kd e′ + u_ahead, in Euler steps and on the newest beacon, as in Plexe."""

    def __init__(self, vehicle: OwnVehicle) -> None:
        self._vehicle = vehicle

    def command(self, seen: Seen) -> float:
        """The net acceleration u."""
        headway, last = self._vehicle.headway, seen.last_command
        pull = _SPACING_GAIN * (seen.gap - seen.desired_gap)
        pull += _RATE_GAIN * (seen.ahead_speed - seen.speed - headway * seen.acceleration)
        pull += seen.ahead.command if seen.ahead else 0.0
        return last + self._vehicle.period / headway * (pull - last)
