"""The leader node: follows a scenario, a trace or the road, and keeps a simulated run's time."""

import functools
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from platoon_mpc import msg
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.agreement_ports import LeadersPort
from platoon_mpc.nodes.base import Alarm
from platoon_mpc.nodes.convoy_port import ConvoyPort
from platoon_mpc.nodes.coordinator import REPORT_INTERVAL, RunCoordinator
from platoon_mpc.sim.backend import Backend
from platoon_mpc.sim.lane import Lane


class ScriptedLeader(RunCoordinator):
    """Ticks by the clock or, in lockstep, once no vehicle is ``unanswered``.

    A step's first tick may come early, and :meth:`begin_step` follows it on time.
    A subclass makes the ``backend``, whose lane holds the leader.
    """

    backend: Backend

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.motion = leader_motion(self.settings)
        self.step, self.next_tick = -1, 0
        self.unanswered: set[int] = set()
        self._state = msg.VehicleState(vehicle=LEADER_ID)
        self._tick_alarm, self._step_alarm = Alarm(self, self._tick), Alarm(self, self._on_step)
        self._step_at_last_report = -1
        self._convoy = ConvoyPort.of(self, LEADER_ID)
        self._promises = LeadersPort(self) if self.settings.safety.agreed_braking else None
        if self.settings.run.lockstep:
            self.create_timer(REPORT_INTERVAL, self._report_waiting)

    def on_ready(self) -> None:
        """Start the run."""
        driver = self.backend.driver
        if driver and driver.eco and not self.settings.run.lockstep:
            driver.eco.submit = ThreadPoolExecutor(1).submit
        self.start_run((driver or self.motion).last_step, self.backend.lane.leader.speed)
        self._tick_alarm.set(-self.state_lead(0))

    def move_vehicles(self, tick: int) -> None:
        """Bring the leader to this step, and any followers that this node has to this tick."""
        self.backend.lane.leader = self.backend.planned_leader(self.step)

    def begin_step(self) -> Iterable[int]:
        """Open ``step``, and return the vehicles whose answers it waits for."""
        raise NotImplementedError

    def end_step(self) -> None:
        """Every answer to ``step`` has come, or the next step can wait no longer."""

    def note_answer(self, vehicle: int, step: int) -> None:
        """A vehicle's controller has answered."""
        if step == self.step and vehicle in self.unanswered:
            self.unanswered.remove(vehicle)
            if not self.unanswered:
                self.end_step()
                if self.settings.run.lockstep:
                    self._tick()

    def _tick(self) -> None:
        tick, driver = self.next_tick, self.backend.driver
        step, ticks_into_step = divmod(tick, self.ticks_per_step)
        if self.unanswered and not ticks_into_step:
            # A command that is still to come would change the motion, so this tick is not early.
            if self.elapsed() < step * self.period:
                self._tick_alarm.set(step * self.period)
                return
            self.unanswered = set()
            self.end_step()
        if step > self.run.last_step:
            self.end_run()
            return
        self.step, self.next_tick, state = step, tick + 1, self._state
        if driver and self._convoy and step and not ticks_into_step:
            driver.convoy = self._convoy.behind(step - 1)
        self.move_vehicles(tick)
        if driver:
            self.move_end(driver.last_step)
        position, speed, acceleration, _ = self.backend.lane.leader
        state.acceleration = state.command = acceleration
        distance, state.speed = travel(speed, acceleration, ticks_into_step * self.tick_length)
        state.run, state.tick = self.run.id, tick
        state.position = position + distance
        state.header.stamp = self.stamp(tick * self.tick_length)
        self.states.publish(state)
        if ticks_into_step:
            self._await_tick()
            return
        # A beacon serves only the next step, so there is no harm in sending it early.
        if self.broadcasts:
            self._announce()
        if self.state_lead(tick):
            self._step_alarm.set(step * self.period)
        else:
            self._on_step()

    def _on_step(self) -> None:
        self.unanswered = set(self.begin_step())
        if not self.broadcasts:
            self._announce()
        if not self.unanswered:
            self.end_step()
        self._await_tick()

    def _await_tick(self) -> None:
        if not self.settings.run.lockstep:
            self._tick_alarm.set(
                self.next_tick * self.tick_length - self.state_lead(self.next_tick)
            )
        elif not self.unanswered:
            self._tick_alarm.set(self.elapsed() + self.idle_step_length())

    def idle_step_length(self) -> float:
        """Seconds that a step takes in lockstep if it waits for nobody."""
        return 0.0

    def _announce(self) -> None:
        position, speed, acceleration, announced = self.backend.lane.leader
        if self._promises:
            self._promises.speak(self.step, acceleration)
        self.announce(self.step, position, speed, announced)

    def _report_waiting(self) -> None:
        if self.unanswered and self.step == self._step_at_last_report:
            self.get_logger().info(f"waiting for controller_{min(self.unanswered)}")
        self._step_at_last_report = self.step


class LeaderNode(ScriptedLeader):
    """The leader alone, for a graph in which each follower has a plant node."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.require_fixed_platoon()
        self.backend = Backend(self.settings, self.motion, Lane(0.0, []))
        self._awaited = self.follower_ids if self.settings.run.lockstep else []
        for vehicle in self._awaited:
            take = functools.partial(self._on_command, vehicle)
            self.listen(msg.Command, topics.of_vehicle(vehicle, "command"), take, topics.RECENT)

    def begin_step(self) -> Iterable[int]:
        """Lockstep waits for each controller that the faults have not crashed."""
        crashed, time = self.settings.faults.crashed, self.step * self.period
        return [own for own in self._awaited if not crashed(own, time)]

    def idle_step_length(self) -> float:
        """The plants need time to keep up."""
        return self.period

    def _on_command(self, vehicle: int, command: Any) -> None:
        self.note_answer(vehicle, command.step)


NODE = LeaderNode
