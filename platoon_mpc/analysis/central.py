"""The method `central`: the whole platoon's problem, solved in one place as a reference.

It shares the controllers' observer, driving mode and guard, which say what the problem is. It
shares nothing of how they solve it.
"""

from collections.abc import Sequence

from platoon_mpc.analysis.central_problem import (
    Course,
    Follower,
    Limits,
    course_of,
    leader_course,
    limits_behind,
)
from platoon_mpc.analysis.central_program import Program
from platoon_mpc.control.config import ControllerConfig, controller_configs
from platoon_mpc.control.driving_mode import DrivingMode
from platoon_mpc.control.guard import HOLDING_BRAKE, safe_command
from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.control.observer import Observer
from platoon_mpc.model.settings import Settings
from platoon_mpc.model.vehicle import GRAVITY, resistance


class _Memory:
    """What is remembered of one follower from step to step."""

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        self._observer, self._mode = Observer(config), DrivingMode(config)
        self._command = config.vehicle.max_accel
        self._sensed = Measurement(0.0, 0.0, 0.0)

    def measure(self, step: int, sensed: Measurement) -> Follower:
        config, observer = self._config, self._observer
        speed, ahead_speed = max(sensed.speed, 0.0), max(sensed.ahead_speed, 0.0)
        self._sensed = sensed = Measurement(speed, sensed.spacing, ahead_speed)
        lead_speed = observer.measure(step, speed)
        return Follower(
            config,
            sensed.spacing + config.lag * (ahead_speed - speed),
            lead_speed,
            GRAVITY * config.vehicle.rolling + config.control.offset_free * observer.disturbance,
            self._mode.min_speed(sensed),
            safe_command(config, sensed, lead_speed, self._command, observer.disturbance),
        )

    def command_for(self, follower: Follower, planned: float) -> float:
        """The planned command, with the extra braking that holds a vehicle at a standstill."""
        car, loss = self._config.vehicle, follower.loss(follower.speed)
        true_loss = resistance(car, follower.speed) + self._observer.disturbance
        if self._mode.should_hold(self._sensed, planned - loss):
            stopping = true_loss - follower.speed / self._config.control.period
            firmly = min(true_loss, 0.0) - HOLDING_BRAKE
            planned = firmly if self._config.speed_noise > 0.0 else stopping
        elif follower.speed + self._config.control.period * (planned - loss) < 1e-6:
            planned += min(true_loss - loss, 0.0)
        return max(min(planned, follower.safe_command), -car.max_brake)

    def apply(self, step: int, command: float) -> None:
        self._command = command
        self._observer.apply(step, self._sensed.speed, command)


class CentralSolver:
    """Sees every measurement and needs no message, so radio faults do not touch it."""

    def __init__(self, settings: Settings, by_the_clock: bool = False) -> None:
        configs = controller_configs(settings, by_the_clock)
        self._memories = [_Memory(config) for config in configs]
        self._program = Program(configs)
        self._single_programs: dict[int, Program] = {}

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """Every follower's decision for this step, front to back."""
        decisions = self.advise(step, measurements, announced)
        self.apply(step, [decision.command for decision in decisions])
        return decisions

    def advise(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """The optimal decisions. Say with :meth:`apply` which commands were then given."""
        followers = [
            memory.measure(step, sensed)
            for memory, sensed in zip(self._memories, measurements, strict=True)
        ]
        front, floor = leader_course(followers[0], max(measurements[0].ahead_speed, 0.0), announced)
        limits = self._limits(followers, front, floor)
        plans, iterations, converged = self._program.solve(followers, limits, front)
        decisions = []
        for memory, it, limit, plan in zip(self._memories, followers, limits, plans, strict=True):
            status = Status.OPTIMAL if converged else Status.UNCONVERGED
            if it.safe_command < min(it.config.vehicle.max_accel, plan[0] + 1e-6):
                status = Status.GUARDED
            if limit.waived.any():
                status = Status.TOO_CLOSE
            command = memory.command_for(it, float(plan[0]))
            decisions.append(Decision(command, status, plan, rounds=iterations))
        return decisions

    def apply(self, step: int, commands: Sequence[float]) -> None:
        """Note the commands that act from this step to the next."""
        for memory, command in zip(self._memories, commands, strict=True):
            memory.apply(step, command)

    def _limits(self, followers: list[Follower], front: Course, floor: float) -> list[Limits]:
        """Front to back, each follower's limits behind what its predecessor would do by itself.

        Those lone plans are solved for only where the predecessor's hardest braking would matter.
        """
        limits: list[Limits] = []
        lone_courses, slowest = [front], front
        for place, follower in enumerate(followers):
            floor = min(floor, follower.brake_to)
            limit = limits_behind(follower, slowest, floor)
            if limit.waived.any() or limit.floor < floor:
                for ahead in range(len(lone_courses) - 1, place):
                    lone_courses.append(
                        self._alone(followers[ahead], limits[ahead], lone_courses[-1])
                    )
                limit = limits_behind(follower, lone_courses[place], floor)
            limits.append(limit)
            floor, slowest = limit.floor, course_of(follower, limit.braking)
        return limits

    def _alone(self, follower: Follower, limit: Limits, ahead: Course) -> Course:
        own_id = follower.config.vehicle.id
        if own_id not in self._single_programs:
            self._single_programs[own_id] = Program([follower.config])
        plans, _, _ = self._single_programs[own_id].solve([follower], [limit], ahead)
        return course_of(follower, plans[0])
