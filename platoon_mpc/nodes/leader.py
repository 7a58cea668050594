"""The leader node: plays a scenario or replays a trace."""

from typing import Any

from platoon_mpc import msg
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.model.dynamics import travel
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import Alarm
from platoon_mpc.nodes.conductor import Conductor
from platoon_mpc.nodes.timekeeper import watch_lateness


class LeaderNode(Conductor):
    """It moves by the clock or, in lockstep, once every follower has given its command."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.require_closed_lane()
        self._motion = leader_motion(self.settings)
        self._tick = self._step = 0
        self._unanswered: set[int] = set()
        self._alarm, self._step_alarm = Alarm(self, self._advance), Alarm(self, self._begin_step)
        watch_lateness(self)
        if self.settings.run.lockstep:
            for vehicle in self.follower_ids:
                self.create_subscription(
                    msg.Command,
                    topics.of_vehicle(vehicle, "command"),
                    self._on_command,
                    topics.RECENT,
                )

    def on_ready(self) -> None:
        """Start the run."""
        self.start_run(self._motion.last_step, self._motion.speed.item(0))
        self._alarm.set(-self.forerun(0))

    def _on_command(self, command: Any) -> None:
        if (
            self.is_current(command)
            and command.step == self._tick - 1
            and command.vehicle in self._unanswered
        ):
            self._unanswered.remove(command.vehicle)
            if not self._unanswered:
                self._advance()

    def _advance(self) -> None:
        step, tick_of_step = divmod(self._tick, self.ticks_per_step)
        if step > self._motion.last_step:
            self.end_run()
            return
        motion, tick_length = self._motion, self.period / self.ticks_per_step
        acceleration = motion.acceleration.item(step)
        distance, speed = travel(motion.speed.item(step), acceleration, tick_of_step * tick_length)
        state = msg.VehicleState(
            run=self.run.id,
            vehicle=LEADER_ID,
            tick=self._tick,
            speed=speed,
            position=motion.position.item(step) + distance,
            acceleration=acceleration,
            command=acceleration,
        )
        state.header.stamp = self.stamp(self._tick * tick_length)
        self.states.publish(state)
        if tick_of_step == 0:
            self._step = step
            # A beacon serves only the next step, so there is no harm in sending it early.
            if self.forerun(self._tick) and not self.broadcasts:
                self._step_alarm.set(step * self.period)
            else:
                self._begin_step()
        self._tick += 1
        if not self.settings.run.lockstep:
            self._alarm.set(self._tick * tick_length - self.forerun(self._tick))
            return
        crashed = self.settings.faults.crashed
        self._unanswered = {
            own for own in self.follower_ids if not crashed(own, step * self.period)
        }
        if not self._unanswered:
            self._alarm.set(self.elapsed() + self.period)

    def _begin_step(self) -> None:
        step, motion = self._step, self._motion
        self.announce(
            step, motion.position.item(step), motion.speed.item(step), motion.announced.item(step)
        )


NODE = LeaderNode
