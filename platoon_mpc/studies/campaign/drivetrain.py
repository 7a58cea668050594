"""When a follower's commands act, and what its watchdog does without them."""

import random
from collections.abc import Callable

from platoon_mpc.studies.campaign.case import Case
from platoon_mpc.studies.campaign.world import TICK, TrueWorld, ticks

# Under agreed braking, what the actuator gets at a time, of a command, at a speed.
Limiter = Callable[[float, float, float], float]


class Drivetrain:
    """By the clock, it brakes fully once a step's command is ``latency`` seconds overdue.

    A late command is obeyed when it comes, unless a newer one has come or is itself overdue.
    """

    def __init__(
        self, case: Case, world: TrueWorld, place: int, latency: float, limiter: Limiter | None
    ) -> None:
        self._choices, self._limiter, self._speeds = case.choices, limiter, world.speed[place]
        # Whatever is commanded, by the watchdog too, reaches the actuator a dead time later.
        self._commands = world.command[place, ticks(case.dead_times[place]) :]
        self._brake, self._throttle = -case.brakes[place], case.max_accel
        self._period, self._latency = ticks(case.choices["period"]), ticks(latency)
        self._jam = range(*map(ticks, case.fault_window("jam", place)))
        self._random = random.Random(f"{case.choices['seed']} commands {place}")
        self._under_way: list[tuple[int, int, float]] = []
        self._command = world.command.item(place, world.now)
        self._command_step = world.now // self._period - 1

    def send(self, step: int, command: float) -> None:
        """Put this step's command on its way. In a jam it is late, or lost if no delay is set."""
        choices, start = self._choices, step * self._period
        transit = self._transit(step)
        if choices["timing"] != "process":
            if self._random.random() < choices["command_loss"]:
                return
            if start in self._jam:
                if not choices["command_delay"]:
                    return
                transit = self._latency + ticks(choices["command_delay"])
        command = min(max(command, self._brake), self._throttle)
        self._under_way.append((start + transit, step, command))
        self._under_way.sort()

    def act(self, step: int, halted: bool) -> bool:
        """Fill in this step's commands. True if it brakes by itself, as it does when ``halted``."""
        now, end = step * self._period, (step + 1) * self._period
        overridden = False
        while now < end:
            while self._under_way and self._under_way[0][0] <= now:
                _, its_step, command = self._under_way.pop(0)
                if its_step > self._command_step:
                    self._command, self._command_step = command, its_step
            until = min(self._under_way[0][0], end) if self._under_way else end
            expiry = (self._command_step + 1) * self._period + self._latency
            if halted or now >= expiry:
                command, overridden = self._brake, True
            else:
                command, until = self._command, min(until, expiry)
            if self._limiter:
                command = self._limiter(now * TICK, command, self._speeds.item(step * self._period))
            self._commands[now:until] = command
            now = until
        return overridden

    def _transit(self, step: int) -> int:
        kind = self._choices["transit"]
        if kind == "random":
            return self._random.randint(0, self._latency)
        return self._latency if kind == "longest" or (kind == "alternating" and step % 2) else 0
