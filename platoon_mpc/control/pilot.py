"""What a vehicle does by itself, before and after the platoon's problem is solved."""

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.driving_mode import DrivingMode
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.observer import Observer
from platoon_mpc.control.problem import Situation
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.safety.stopping import HOLDING_BRAKE
from platoon_mpc.model.vehicle import GRAVITY, resistance


class Pilot:
    """Turns a measurement into this step's terms of the problem, and a plan into a safe command."""

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        self.observer, self.mode, self.guard = Observer(config), DrivingMode(config), Guard(config)
        self._sensed = Measurement(0.0, 0.0, 0.0)

    def assess(self, step: int, sensed: Measurement, age: float = 0.0) -> Situation:
        """The situation at the start of this step, from a measurement that is ``age`` s old."""
        config, observer = self._config, self.observer
        if sensed.speed < 0.0 or sensed.ahead_speed < 0.0:
            sensed = Measurement(
                max(sensed.speed, 0.0), sensed.spacing, max(sensed.ahead_speed, 0.0)
            )
        limit = self.guard.limit(step, sensed, age)
        self._sensed = sensed = observer.carried_on(sensed, age) if age else sensed
        lead_speed = observer.measure(step, sensed.speed)
        min_speed = self.mode.min_speed(sensed)
        desired, headway = self.mode.spacing_policy(sensed.speed)
        disturbance = observer.disturbance if config.control.offset_free else 0.0
        return Situation(
            sensed.spacing + config.lag * (sensed.ahead_speed - sensed.speed),
            lead_speed,
            config.vehicle.rolling * GRAVITY + disturbance,
            desired,
            headway,
            min_speed,
            limit,
            min_speed,
            sensed.ahead_speed,
        )

    def command_for(self, now: Situation, planned: float) -> float:
        """The planned command, within the guard's limit and the vehicle's."""
        command = min(self._at_standstill(now, planned), now.safe_command)
        return max(command, -self._config.vehicle.max_brake)

    def apply(self, step: int, command: float, measured: bool = True) -> None:
        """Note the command that acts from this step on, and whether a measurement led to it."""
        self.guard.apply(step, command)
        self.observer.apply(step if measured else None, self._sensed.speed, command)

    def _at_standstill(self, now: Situation, command: float) -> float:
        """Add the braking that a planned standstill needs on a downhill, or with noisy sensors."""
        config, car = self._config, self._config.vehicle
        loss = car.drag * now.speed * now.speed + now.resistance
        true_loss = resistance(car, now.speed) + self.observer.disturbance
        if self.mode.should_hold(self._sensed, command - loss):
            if config.speed_noise > 0.0:
                return min(true_loss, 0.0) - HOLDING_BRAKE
            return true_loss - now.speed / config.control.period
        if now.speed + config.control.period * (command - loss) < 1e-6:
            return command + min(true_loss - loss, 0.0)
        return command
