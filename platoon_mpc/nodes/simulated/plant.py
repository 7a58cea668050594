"""The plant node: one simulated follower, for a graph that has no road."""

import copy
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.command_watchdog import silent_command
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.model.drafting import drag_shares
from platoon_mpc.model.gap import gap
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.agreement_ports import LimiterPort
from platoon_mpc.nodes.base import Alarm, PlatoonNode
from platoon_mpc.nodes.follower_port import FollowerPort
from platoon_mpc.nodes.instance_lock import TakenError
from platoon_mpc.nodes.simulated.states import StatePublishers
from platoon_mpc.settings.schema import leader_vehicle, vehicle_ids
from platoon_mpc.sim.clocked import ClockedPlant
from platoon_mpc.sim.placement import starting_line
from platoon_mpc.sim.plant import Plant, new_plant


class PlantNode(PlatoonNode):
    """It moves as a vehicle on the road does. Its radar reads the state of the vehicle ahead."""

    def __init__(self, name: str, vehicle: int | None = None) -> None:
        super().__init__(name, in_group=vehicle is not None)
        self.require_fixed_platoon()
        self._place = self.place_of(vehicle)
        self._vehicle = self.settings.platoon.followers[self._place - 1]
        own_id, ahead_id = self._vehicle.id, vehicle_ids(self.settings)[self._place - 1]
        self._lockstep = self.settings.run.lockstep
        self._ahead: Any = None
        self._alarm = Alarm(self, self._advance)
        self._states = StatePublishers(self, [own_id])
        # It is made first, so that a request is taken before the command that follows it.
        agrees = self.settings.safety.agreed_braking
        self._brakes = LimiterPort(self, self._vehicle) if agrees else None
        self._port = FollowerPort(self, own_id, self._on_command)
        ahead = topics.of_vehicle(ahead_id, "state")
        self.create_subscription(msg.VehicleState, ahead, self._on_ahead, topics.RECENT)
        self._reset(0.0)
        self.announce_ready("plant", own_id, [self._port.measurements], [ahead])

    def begin_run(self) -> None:
        """Take up the starting position."""
        if self.has_road():
            raise TakenError(self, f"vehicle {self._vehicle.id}")
        self._reset(self.run.start_speed)
        self._advance()

    def _reset(self, leader_speed: float) -> None:
        line = starting_line(self.settings, leader_speed, not self._lockstep)
        self._plant = new_plant(self._vehicle, self.settings, *line[self._place - 1])
        self._clocked, self._next_tick = ClockedPlant(self._plant, self.settings.control), 0
        if self._brakes:
            self._brakes.reset(0)
            self._clocked.limiter = None if self._lockstep else self._brakes.limiter
        self._unmeasured: tuple[int, Plant] | None = None

    def _on_command(self, got: Any) -> None:
        if self._lockstep:
            self._clocked.watchdog.feed(got.step, got.command)
        else:
            now = self.elapsed()
            self._catch_up(now)
            self._clocked.take(got.step, got.command, now)
        self._advance()

    def _on_ahead(self, state: Any) -> None:
        if state.tick % self.ticks_per_step == 0:
            self._ahead = state
            if self.is_current(state):
                self._advance()

    def _advance(self) -> None:
        if self._lockstep:
            self._take_exact_step()
            return
        now = self.elapsed()
        self._catch_up(now)
        self._measure_if_ready()
        due = self._next_tick * self.tick_length
        moments = self._clocked.time, due - self.state_lead(self._next_tick), due
        self._alarm.set(min(moment for moment in moments if moment > now))

    def _take_exact_step(self) -> None:
        step, watchdog, command = self._next_tick, self._clocked.watchdog, self._clocked.command
        if not self._is_ahead_at(step):
            return
        if step > 0:
            if self.settings.faults.crashed(self._vehicle.id, (step - 1) * self.period):
                command = silent_command(self._vehicle)
            elif watchdog.step < step - 1:
                return
            if self._brakes:
                time, speed = (step - 1) * self.period, self._plant.speed
                command = self._brakes.limiter.limited(time, command, speed)
            self._plant.advance(command, self.period)
        self._publish_tick(command)

    def _catch_up(self, now: float) -> None:
        while (due := self._next_tick * self.tick_length) - self._lead_of_next_tick() <= now:
            self._clocked.move_to(due)
            if self._clocked.has_braked():
                self._port.report_braking(due - self.tick_length)
            self._publish_tick(self._clocked.command)

    def _lead_of_next_tick(self) -> float:
        """Once a step's command has come, nothing can change the motion until the next step."""
        is_settled = (self._clocked.watchdog.step + 1) * self.ticks_per_step >= self._next_tick
        return self.state_lead(self._next_tick) if is_settled else 0.0

    def _publish_tick(self, command: float) -> None:
        tick, self._next_tick = self._next_tick, self._next_tick + 1
        self._states.publish(tick, [(self._plant, command)])
        if tick % self.ticks_per_step == 0:
            if self._brakes:
                self._brakes.report(tick // self.ticks_per_step)
            self._unmeasured = tick, copy.copy(self._plant)
            self._measure_if_ready()

    def _drag_share(self, spacing: float) -> float:
        """It sees only the vehicle ahead, and takes the other gaps to be like its own."""
        settings, place = self.settings, self._place
        if not (self._vehicle.drag_area and settings.platoon.drafting):
            return 1.0
        first = max(place - 2, 0)
        near = [leader_vehicle(settings), *settings.platoon.followers][first : place + 2]
        gaps = [gap(spacing, near[place - first - 1].length)] * (len(near) - 1)
        return drag_shares([car.drag_area for car in near], gaps)[place - first]

    def _is_ahead_at(self, tick: int) -> bool:
        return self._ahead is not None and self.is_current(self._ahead) and self._ahead.tick == tick

    def _measure_if_ready(self) -> None:
        """The radar needs both vehicles at the same instant, and tells nothing before it."""
        if self._unmeasured is None:
            return
        (tick, plant), ahead = self._unmeasured, self._ahead
        if self._is_ahead_at(tick) and (
            self._lockstep or self.elapsed() >= tick * self.tick_length
        ):
            self._unmeasured, step = None, tick // self.ticks_per_step
            self._plant.drag_share = self._drag_share(ahead.position - plant.position)
            sensed = plant.measure(ahead.position, ahead.speed)
            self._port.prepare(step, sensed, ahead.header.stamp, Surroundings(plant.position))
            self._port.send()


NODE = PlantNode
