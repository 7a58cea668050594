"""The method `central`: the whole platoon's problem, solved in one place as a reference.

It shares the controllers' pilot, which says what the problem is and guards the command. It
shares nothing of how they solve it.
"""

from collections.abc import Sequence

import numpy as np

from platoon_mpc.control.config import ControllerConfig, controller_configs
from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.control.methods.central.problem import (
    Body,
    Course,
    Follower,
    Limits,
    StandIn,
    course_of,
    leader_course,
    limits_behind,
)
from platoon_mpc.control.methods.central.program import Program
from platoon_mpc.control.pilot.pilot import Pilot
from platoon_mpc.control.problem.data import new_pair
from platoon_mpc.control.records import Record
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.settings.schema import Settings


def _follower(config: ControllerConfig, now: Record) -> Follower:
    widened = now.widening * np.arange(config.control.horizon)
    return Follower(
        config=config,
        body=Body(now.speed, config.vehicle.drag, now.resistance),
        spacing=now.spacing,
        acceleration=now.acceleration + now.unplanned_resistance,
        desired=now.desired,
        headway=now.headway,
        brake_to=now.brake_to,
        safe_command=now.safe_command,
        lowest=np.maximum(now.lowest_command, now.lowest_first - widened),
        highest=np.minimum(now.highest_command, now.highest_first + widened),
        stand_in=StandIn(
            now.following_stand_in > 0.0, now.stand_in_speed, now.stand_in_acceleration
        ),
    )


def _tell(now: Record, acceleration: float, lag: float, pace: float) -> None:
    """Give a follower's estimator what a message would: the net command ahead, and the pace."""
    now.told_mean, now.told_acceleration = actuate(
        now.told_acceleration, acceleration, lag, now.period
    )
    now.told_command, now.told_pace, now.told_weight = acceleration, pace, 1.0


class CentralSolver:
    """Sees every measurement and needs no message, so radio faults do not touch it."""

    def __init__(self, settings: Settings, by_the_clock: bool = False) -> None:
        self._configs = configs = controller_configs(settings, by_the_clock)
        self._pairs = list(map(new_pair, configs))
        self._pilots = list(map(Pilot, configs, self._pairs))
        self._programs: dict[tuple[int, int, float], Program] = {}
        self._announced = 0.0
        # What each follower's planned net acceleration differs by from its advised command.
        self._net_offsets: list[float] = []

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
        front, floor = leader_course(followers[0], self._pairs[0][0].sensed_ahead_speed, announced)
        limits = self._limits(followers, front, floor)
        plans, iterations, converged = self._program(followers).solve(followers, limits, front)
        decisions, self._announced, self._net_offsets = [], announced, []
        for pilot, it, limit, plan in zip(self._pilots, followers, limits, plans, strict=True):
            status = Status.OPTIMAL if converged else Status.UNCONVERGED
            if it.safe_command < min(it.config.vehicle.max_accel, plan[0] + 1e-6):
                status = Status.GUARDED
            if limit.too_close.any():
                status = Status.TOO_CLOSE
            command = pilot.command_for(float(plan[0]))
            decisions.append(Decision(command, status, plan, rounds=iterations))
            self._net_offsets.append(plan[0] - it.body.loss(it.body.speed) - command)
        return decisions

    def apply(self, step: int, commands: Sequence[float]) -> None:
        """Note the commands that act from this step to the next."""
        for pilot, command in zip(self._pilots, commands, strict=True):
            pilot.apply(step, command)
        pairs = [pair[0] for pair in self._pairs]
        _tell(pairs[0], self._announced, 0.0, pairs[0].sensed_ahead_speed)
        for ahead, now, command, offset in zip(
            pairs, pairs[1:], commands, self._net_offsets, strict=False
        ):
            _tell(now, command + offset, now.lag, ahead.pace)

    def _program(self, followers: list[Follower]) -> Program:
        key = followers[0].config.vehicle.id, len(followers), followers[0].headway
        if key not in self._programs:
            self._programs[key] = Program([it.config for it in followers], followers[0].headway)
        return self._programs[key]

    def _limits(self, followers: list[Follower], front: Course, floor: float) -> list[Limits]:
        """Front to back, each follower's limits behind what its predecessor would do by itself.

        Those lone plans are solved for only where the predecessor's hardest braking would matter.
        """
        limits: list[Limits] = []
        lone_courses, slowest = [front], front
        for place, follower in enumerate(followers):
            floor = min(floor, follower.brake_to)
            limit = limits_behind(follower, slowest, floor)
            if limit.too_close.any() or limit.floor < floor:
                for ahead in range(len(lone_courses) - 1, place):
                    lone_courses.append(
                        self._alone(followers[ahead], limits[ahead], lone_courses[-1])
                    )
                limit = limits_behind(follower, lone_courses[place], floor)
            limits.append(limit)
            floor, slowest = limit.floor, course_of(follower, limit.braking)
        return limits

    def _alone(self, follower: Follower, limit: Limits, ahead: Course) -> Course:
        plans, _, _ = self._program([follower]).solve([follower], [limit], ahead)
        return course_of(follower, plans[0])
