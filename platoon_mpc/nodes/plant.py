"""The plant node: one simulated follower and its sensors."""

import copy
import math
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.timing import command_expiry
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.nodes.follower_port import FollowerPort
from platoon_mpc.settings.schema import vehicle_ids
from platoon_mpc.sim.placement import starting_line
from platoon_mpc.sim.plant import Plant


class PlantNode(PlatoonNode):
    """By the clock it applies a command on arrival; in lockstep it takes the paper's exact step.

    If a period's command does not come in time, it brakes fully until one does.
    """

    def __init__(self, name: str, vehicle: int | None = None) -> None:
        super().__init__(name, in_group=vehicle is not None)
        self.require_closed_lane()
        self._place = self.place_of(vehicle)
        self._vehicle = self.settings.platoon.followers[self._place - 1]
        own_id, ahead_id = self._vehicle.id, vehicle_ids(self.settings)[self._place - 1]
        self._lockstep = self.settings.run.lockstep
        self._ahead: Any = None
        # Making a message takes longer than publishing it.
        self._state = msg.VehicleState(vehicle=own_id)
        self._alarm = Alarm(self, self._on_tick)
        self._states = self.create_publisher(
            msg.VehicleState, topics.of_vehicle(own_id, "state"), topics.RECORDED
        )
        self._port = FollowerPort(self, own_id)
        self.create_subscription(
            msg.Command, topics.of_vehicle(own_id, "command"), self._on_command, topics.RECENT
        )
        ahead = topics.of_vehicle(ahead_id, "state")
        self.create_subscription(msg.VehicleState, ahead, self._on_ahead, topics.RECENT)
        self._reset(0.0)
        self.announce_ready("plant", own_id, [self._port.measurements], [ahead])

    def begin_run(self) -> None:
        """Take up the starting position."""
        self._reset(self.run.start_speed)
        if self._lockstep:
            self._step_if_ready()
        else:
            self._alarm.set(-self.forerun(0))

    def _reset(self, leader_speed: float) -> None:
        start = starting_line(self.settings, leader_speed, not self._lockstep)[self._place - 1]
        self._plant = Plant(self._vehicle, self.settings, *start)
        self._time, self._next_tick = 0.0, 0
        self._command, self._command_step = self._plant.holding_command(), -1
        self._unmeasured: tuple[int, Plant] | None = None

    def _on_command(self, command: Any) -> None:
        if not (
            self.is_current(command)
            and command.step > self._command_step
            and math.isfinite(command.command)
        ):
            return
        if not self._lockstep:
            self._catch_up(self.elapsed())
        self._command, self._command_step = command.command, command.step
        self._step_if_ready()

    def _on_ahead(self, state: Any) -> None:
        if state.tick % self.ticks_per_step == 0:
            self._ahead = state
            self._step_if_ready()
            self._measure_if_ready()

    def _step_if_ready(self) -> None:
        step, ahead = self._next_tick, self._ahead
        if not (
            self._lockstep and ahead is not None and self.is_current(ahead) and ahead.tick == step
        ):
            return
        if step > 0:
            if self.settings.faults.crashed(self._vehicle.id, (step - 1) * self.period):
                self._command = -self._vehicle.max_brake
            elif self._command_step < step - 1:
                return
            self._plant.advance(self._command, self.period)
        self._publish_tick()

    def _on_tick(self) -> None:
        now = self.elapsed()
        self._catch_up(now)
        self._measure_if_ready()
        due = self._time_of(self._next_tick)
        moments = self._time, due - self.forerun(self._next_tick), due
        self._alarm.set(min(moment for moment in moments if moment > now))

    def _time_of(self, tick: int) -> float:
        return tick * self.period / self.ticks_per_step

    def _catch_up(self, now: float) -> None:
        while (due := self._time_of(self._next_tick)) - self._forerun_of_next() <= now:
            self._advance_to(due)
            self._publish_tick()
        self._advance_to(now)

    def _forerun_of_next(self) -> float:
        """Once a step's command has come, nothing can change the motion until the next step."""
        is_settled = (self._command_step + 1) * self.ticks_per_step >= self._next_tick
        return self.forerun(self._next_tick) if is_settled else 0.0

    def _advance_to(self, time: float) -> None:
        expiry = command_expiry(self.settings.control, self._command_step)
        if self._time < min(time, expiry):
            self._plant.advance(self._command, min(time, expiry) - self._time)
        if time > max(self._time, expiry):
            self._command = -self._vehicle.max_brake
            self._plant.advance(self._command, time - max(self._time, expiry))
            self._port.report_braking(time)
        self._time = max(self._time, time)

    def _publish_tick(self) -> None:
        plant, tick = self._plant, self._next_tick
        state = self._state
        state.run, state.tick, state.command = self.run.id, tick, self._command
        state.position, state.speed = plant.position, plant.speed
        state.acceleration = plant.acceleration
        state.header.stamp = self.stamp(self._time_of(tick))
        self._states.publish(state)
        self._next_tick += 1
        if tick % self.ticks_per_step == 0:
            self._unmeasured = tick, copy.copy(plant)
            self._measure_if_ready()

    def _measure_if_ready(self) -> None:
        """The radar needs both vehicles at the same instant, and tells nothing before it."""
        ahead = self._ahead
        if self._unmeasured is None or ahead is None or not self.is_current(ahead):
            return
        tick, plant = self._unmeasured
        if ahead.tick == tick and (self._lockstep or self.elapsed() >= self._time_of(tick)):
            self._unmeasured = None
            sensed = plant.measure(ahead.position, ahead.speed)
            self._port.measure(
                tick // self.ticks_per_step,
                sensed,
                ahead.header.stamp,
                Surroundings(plant.position),
            )


NODE = PlantNode
