"""Turn the wanted acceleration into commands, and watch whether the vehicle answers them."""

from collections.abc import Callable

from platoon_mpc.control.setpoints import SpeedPreview, SpeedRamp
from platoon_mpc.control.tracking.responsiveness import Responsiveness
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.nodes.adapters import outputs
from platoon_mpc.nodes.adapters.actuator import Actuator
from platoon_mpc.settings.schema import Settings, lag_of

# Shares of `max_accel` that may go unanswered. A vehicle that takes an acceleration may need a
# steady one to hold its speed, which its controller has to learn.
_TOLERATED, _TOLERATED_WHILE_LEARNING = 0.2, 0.5


class SpeedCommands:
    """For one run. ``is_overridden`` says that the vehicle is not doing what was wanted."""

    def __init__(
        self,
        settings: Settings,
        vehicle: Vehicle,
        actuator: Actuator,
        interval: float,
        warn: Callable[[str], None],
    ) -> None:
        self._warn, self._vehicle, self._actuator = warn, vehicle, actuator
        takes_acceleration = outputs.takes_acceleration(actuator.interface.output)
        # The vehicle's speed trails its target by its true lag and its dead time.
        lag = settings.faults.lag_factor * lag_of(settings.platoon, vehicle) + vehicle.dead_time
        shaper = SpeedPreview if takes_acceleration else SpeedRamp
        self._shaper = shaper(vehicle, lag, interval, settings.platoon.max_speed)
        learns = takes_acceleration and vehicle.id != LEADER_ID
        self._tolerated = vehicle.max_accel * (_TOLERATED_WHILE_LEARNING if learns else _TOLERATED)
        self._responsiveness = Responsiveness(lag, self._tolerated)
        self.is_overridden = False

    def send(self, time: float, acceleration: float, speed: float | None) -> None:
        """Ask for this net acceleration. ``speed`` is None while it is unknown."""
        ignores = self._responsiveness.is_unresponsive
        if ignores and speed is not None and acceleration <= 0.0:
            self._shaper.unwind(speed)
        setpoint = self._shaper.setpoint(time, acceleration, speed)
        self._actuator.send(setpoint, is_stopping=acceleration <= -self._vehicle.max_brake)
        self._responsiveness.add(time, setpoint.acceleration, speed)
        self.is_overridden = ignores or acceleration - setpoint.acceleration > self._tolerated
        if ignores and speed is not None:
            self._warn(
                f"vehicle {self._vehicle.id} does not answer its commands on "
                f"{self._actuator.interface.command}: it drives at {speed:.2f} m/s, and is asked "
                f"for {setpoint.speed:.2f} m/s; is it switched to manual, or held?"
            )
