"""The method `central`: the whole platoon's problem, solved in one place as a reference.

It shares the controllers' pilot, which says what the problem is and guards the command. It
shares nothing of how they solve it.
"""

from collections.abc import Sequence

from platoon_mpc.control.config import ControllerConfig, controller_configs
from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.control.methods.central.problem import (
    Course,
    Follower,
    Limits,
    course_of,
    leader_course,
    limits_behind,
)
from platoon_mpc.control.methods.central.program import Program
from platoon_mpc.control.pilot.pilot import Pilot
from platoon_mpc.control.problem.data import new_pair
from platoon_mpc.control.records import Record
from platoon_mpc.settings.schema import Settings


def _follower(config: ControllerConfig, now: Record) -> Follower:
    return Follower(config, now.spacing, now.speed, now.resistance, now.brake_to, now.safe_command)


class CentralSolver:
    """Sees every measurement and needs no message, so radio faults do not touch it."""

    def __init__(self, settings: Settings, by_the_clock: bool = False) -> None:
        self._configs = configs = controller_configs(settings, by_the_clock)
        self._pairs = list(map(new_pair, configs))
        self._pilots = list(map(Pilot, configs, self._pairs))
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
        for pilot, sensed in zip(self._pilots, measurements, strict=True):
            pilot.assess(step, sensed)
        followers = list(map(_follower, self._configs, (pair[0] for pair in self._pairs)))
        front, floor = leader_course(followers[0], max(measurements[0].ahead_speed, 0.0), announced)
        limits = self._limits(followers, front, floor)
        plans, iterations, converged = self._program.solve(followers, limits, front)
        decisions = []
        for pilot, it, limit, plan in zip(self._pilots, followers, limits, plans, strict=True):
            status = Status.OPTIMAL if converged else Status.UNCONVERGED
            if it.safe_command < min(it.config.vehicle.max_accel, plan[0] + 1e-6):
                status = Status.GUARDED
            if limit.waived.any():
                status = Status.TOO_CLOSE
            command = pilot.command_for(float(plan[0]))
            decisions.append(Decision(command, status, plan, rounds=iterations))
        return decisions

    def apply(self, step: int, commands: Sequence[float]) -> None:
        """Note the commands that act from this step to the next."""
        for pilot, command in zip(self._pilots, commands, strict=True):
            pilot.apply(step, command)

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
