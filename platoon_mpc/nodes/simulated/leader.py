"""The leader node: plays a scenario or replays a trace, and keeps the time of a simulated run."""

import functools
from collections.abc import Iterable
from typing import Any

from platoon_mpc import msg
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import Alarm
from platoon_mpc.nodes.coordinator import REPORT_INTERVAL, RunCoordinator


class ScriptedLeader(RunCoordinator):
    """Ticks by the clock or, in lockstep, once no vehicle is ``unanswered``.

    A step's first tick may come early, and :meth:`begin_step` follows it on time.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.motion = leader_motion(self.settings)
        self.step, self.next_tick = -1, 0
        self.unanswered: set[int] = set()
        self._state = msg.VehicleState(vehicle=LEADER_ID)
        self._tick_alarm, self._step_alarm = Alarm(self, self._tick), Alarm(self, self._on_step)
        self._step_at_last_report = -1
        if self.settings.run.lockstep:
            self.create_timer(REPORT_INTERVAL, self._report_waiting)

    def on_ready(self) -> None:
        """Start the run."""
        self.start_run(self.motion.last_step, self.motion.speed.item(0))
        self._tick_alarm.set(-self.state_lead(0))

    def move_followers(self, tick: int) -> None:
        """Bring any followers that this node simulates to this tick."""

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
        tick, motion = self.next_tick, self.motion
        step, ticks_into_step = divmod(tick, self.ticks_per_step)
        if self.unanswered and not ticks_into_step:
            # A command that is still to come would change the motion, so this tick is not early.
            if self.elapsed() < step * self.period:
                self._tick_alarm.set(step * self.period)
                return
            self.unanswered = set()
            self.end_step()
        if step > motion.last_step:
            self.end_run()
            return
        self.step, self.next_tick, state = step, tick + 1, self._state
        self.move_followers(tick)
        state.acceleration = state.command = motion.acceleration.item(step)
        distance, state.speed = travel(
            motion.speed.item(step), state.acceleration, ticks_into_step * self.tick_length
        )
        state.run, state.tick = self.run.id, tick
        state.position = motion.position.item(step) + distance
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
        step, motion = self.step, self.motion
        self.announce(
            step, motion.position.item(step), motion.speed.item(step), motion.announced.item(step)
        )

    def _report_waiting(self) -> None:
        if self.unanswered and self.step == self._step_at_last_report:
            self.get_logger().info(f"waiting for controller_{min(self.unanswered)}")
        self._step_at_last_report = self.step


class LeaderNode(ScriptedLeader):
    """The leader alone, for a graph in which each follower has a plant node."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.require_fixed_platoon()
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
