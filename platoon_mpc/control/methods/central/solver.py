"""The method `central`: the whole platoon's problem, solved in one place as a reference.

It shares the controllers' estimator and spacing policy, which say what the problem is, and
their guard. It shares nothing of how they solve it.
"""

from collections.abc import Sequence

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.following import CarFollowing
from platoon_mpc.control.messages import Decision, Located, Measurement, Status
from platoon_mpc.control.methods.central.problem import (
    Follower,
    PointMass,
    StageLimits,
    Trajectory,
    horizon_of,
    leader_trajectory,
    limits_behind,
    trajectory_of,
)
from platoon_mpc.control.methods.central.program import Program
from platoon_mpc.control.problem.data import Pair, new_pair, new_stages
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.survey import survey
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.model.vehicle import resistance
from platoon_mpc.settings.schema import Settings


def _give_v2v(now: Pair, acceleration: float, lag: float, leader_speed: float) -> None:
    """Give a follower's estimator what a message would."""
    now.v2v_mean, now.v2v_acceleration = actuate(
        now.v2v_acceleration, acceleration, lag, now.period
    )
    now.v2v_command, now.v2v_leader_speed, now.v2v_weight = acceleration, leader_speed, 1.0


class CentralSolver:
    """Sees every measurement and needs no message, so radio faults do not touch it."""

    def __init__(self, settings: Settings, by_the_clock: bool = False) -> None:
        self._configs = configs = controller_configs(settings, by_the_clock)
        self._horizons = list(map(horizon_of, configs))
        self._pairs = list(map(new_pair, configs))
        self._stages = list(map(new_stages, configs))
        self._chains = list(map(CarFollowing, configs, self._pairs))
        self._guards = [Guard(config, config.control.comfort) for config in configs]
        self._programs: dict[tuple[int, int], Program] = {}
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
        for place, sensed in enumerate(measurements):
            guard, following = self._guards[place], self._chains[place]
            if self._configs[place].vehicle.mass or isinstance(sensed, Located):
                self._survey(place, sensed)
            guard.check(step, sensed)
            following.assess(step, guard)
        pairs = [pair[0] for pair in self._pairs]
        bodies = [PointMass(now.speed, now.drag, now.base_resistance) for now in pairs]
        followers = list(map(Follower, self._configs, self._horizons, pairs, bodies))
        front, floor = leader_trajectory(followers[0], announced)
        limits = self._limits(followers, front, floor)
        plans, iterations, converged = self._program(followers).solve(followers, limits, front)
        decisions, self._announced, self._net_offsets = [], announced, []
        for following, it, limit, plan in zip(self._chains, followers, limits, plans, strict=True):
            status = Status.OPTIMAL if converged else Status.UNCONVERGED
            if it.now.safe_command < min(it.config.vehicle.max_accel, plan[0] + 1e-6):
                status = Status.GUARDED
            if limit.too_close.any():
                status = Status.TOO_CLOSE
            command = following.command_for(float(plan[0]))
            decisions.append(Decision(command, status, plan, rounds=iterations))
            self._net_offsets.append(plan[0] - resistance(it.body, it.body.speed) - command)
        return decisions

    def apply(self, step: int, commands: Sequence[float]) -> None:
        """Note the commands that act from this step to the next."""
        for guard, following, command in zip(self._guards, self._chains, commands, strict=True):
            guard.apply(step, command)
            following.apply(step, command)
        pairs = [pair[0] for pair in self._pairs]
        _give_v2v(pairs[0], self._announced, 0.0, pairs[0].sensed_ahead_speed)
        for ahead, now, command, offset in zip(
            pairs, pairs[1:], commands, self._net_offsets, strict=False
        ):
            _give_v2v(now, command + offset, now.lag, ahead.leader_speed)

    def _survey(self, place: int, sensed: Measurement) -> None:
        config, stages = self._configs[place], self._stages[place]
        records = self._guards[place].state, self._chains[place].state, self._pairs[place], stages
        survey(records, sensed, 0.0, config.ahead, config.behind)
        for name in ("added_resistance", "added_engine", "speed_limit"):
            getattr(self._horizons[place], name)[:] = stages[name]

    def _program(self, followers: list[Follower]) -> Program:
        key = followers[0].config.vehicle.id, len(followers)
        if key not in self._programs:
            self._programs[key] = Program(followers)
        return self._programs[key]

    def _limits(
        self, followers: list[Follower], front: Trajectory, floor: float
    ) -> list[StageLimits]:
        """Front to back, each follower's limits behind what its predecessor would do by itself.

        Those lone plans are solved for only where the predecessor's hardest braking would matter.
        """
        limits: list[StageLimits] = []
        lone_trajectories, slowest = [front], front
        for place, follower in enumerate(followers):
            floor = min(floor, follower.now.brake_to)
            limit = limits_behind(follower, slowest, floor)
            if not follower.now.comfort and (limit.too_close.any() or limit.floor < floor):
                for ahead in range(len(lone_trajectories) - 1, place):
                    lone_trajectories.append(
                        self._alone(followers[ahead], limits[ahead], lone_trajectories[-1])
                    )
                limit = limits_behind(follower, lone_trajectories[place], floor)
            limits.append(limit)
            floor, slowest = limit.floor, trajectory_of(follower, limit.braking)
        return limits

    def _alone(self, follower: Follower, limit: StageLimits, ahead: Trajectory) -> Trajectory:
        plans, _, _ = self._program([follower]).solve([follower], [limit], ahead)
        return trajectory_of(follower, plans[0])
