"""Vehicles that move by the clock, so that a command acts from the moment when it arrives."""

from platoon_mpc.control.agreement.limiter import BrakeLimiter
from platoon_mpc.control.command_watchdog import CommandWatchdog
from platoon_mpc.control.timing import command_latency
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.settings.schema import ControlSettings, Settings
from platoon_mpc.sim.backend import Backend
from platoon_mpc.sim.lane import Car, Lane
from platoon_mpc.sim.plant import Plant


class ClockedPlant:
    """A plant behind its watchdog. It stands at ``time``, in seconds since the run's step 0."""

    def __init__(self, plant: Plant, control: ControlSettings, first_step: int = 0) -> None:
        self.plant, self.time = plant, first_step * control.period
        latency, holding = command_latency(control), plant.holding_command()
        self.watchdog = CommandWatchdog(plant.vehicle, control.period, latency, holding, first_step)
        self._has_braked = False
        self.limiter: BrakeLimiter | None = None

    @property
    def command(self) -> float:
        """The command that is being applied."""
        command = self.watchdog.command_at(self.time)
        if self.limiter is None:
            return command
        return self.limiter.limited(self.time, command, self.plant.speed)

    def take(self, step: int, command: float, time: float) -> None:
        """Apply a step's command from this time on, unless it is stale or not finite."""
        if self.watchdog.accepts(step, command):
            self.move_to(time)
            self.watchdog.feed(step, command)

    def move_to(self, time: float) -> None:
        """Move on to this time, if it is later."""
        for end in (min(time, self.watchdog.expiry), time):
            if end > self.time:
                self._has_braked |= end > self.watchdog.expiry
                self.plant.advance(self.command, end - self.time)
                self.time = end

    def has_braked(self) -> bool:
        """Whether the watchdog has braked the vehicle since this was last asked."""
        braked, self._has_braked = self._has_braked, False
        return braked


class ClockedBackend(Backend):
    """Moves a world's vehicles within a step too. A driver's command holds for its whole step."""

    def __init__(self, settings: Settings, motion: LeaderMotion, lane: Lane) -> None:
        super().__init__(settings, motion, lane)
        self._control, self._step, self._time = settings.control, 0, 0.0
        self._plants: dict[Car, ClockedPlant] = {}

    def clocked(self, car: Car) -> ClockedPlant:
        """The plant of a vehicle with a controller. A newcomer's clock starts with this step."""
        if car not in self._plants:
            self._plants[car] = ClockedPlant(car.plant, self._control, self._step)
        return self._plants[car]

    def move_to(self, time: float) -> None:
        """Bring every follower to this time of the present step."""
        cars = self.lane.cars + self.lane.beside
        self._plants = {car: self.clocked(car) for car in cars if car.driver is None}
        for car in cars:
            if plant := self._plants.get(car):
                plant.move_to(time)
                car.command = plant.command
            else:
                car.plant.advance(car.command, time - self._time)
        self._time = time

    def move(self, step: int) -> None:
        """Bring every vehicle to the start of this step."""
        self.move_to(step * self.period)
        self._step, self.lane.leader = step, self.planned_leader(step)
