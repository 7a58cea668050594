"""The rule by which a vehicle brakes when its commands stop."""

import math

from platoon_mpc.model.vehicle import Vehicle


def silent_command(vehicle: Vehicle) -> float:
    """The command in m/s² that a vehicle gives itself while it has none: full braking."""
    return -vehicle.max_brake


class CommandWatchdog:
    """A command holds until the next is overdue. The vehicle then brakes until a new one comes.

    Each step's command is due ``latency`` seconds into that step, and ``holding`` stands in for
    the one before ``first_step``. Times are seconds since the run's step 0.
    """

    def __init__(
        self, vehicle: Vehicle, period: float, latency: float, holding: float, first_step: int = 0
    ) -> None:
        self._vehicle, self._period, self._latency = vehicle, period, latency
        self.step, self._command = first_step - 1, holding

    @property
    def expiry(self) -> float:
        """When the vehicle begins to brake, unless a newer command comes first."""
        return (self.step + 1) * self._period + self._latency

    def accepts(self, step: int, command: float) -> bool:
        """Whether a command is a finite number, and newer than the last one."""
        return step > self.step and math.isfinite(command)

    def feed(self, step: int, command: float) -> None:
        """Take a step's command, if it is acceptable."""
        if self.accepts(step, command):
            self.step, self._command = step, command

    def command_at(self, time: float) -> float:
        """The command to apply from this time on."""
        return self._command if time < self.expiry else silent_command(self._vehicle)
