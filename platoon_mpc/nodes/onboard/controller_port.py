"""What a controller tells its vehicle and the monitor."""

import array
import math

from platoon_mpc import msg
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Decision, Measurement, Status
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.traffic.messages import progress_message
from platoon_mpc.settings.schema import deadline


class ControllerPort:
    """Publishes one follower's commands, statuses and progress.

    ``is_retuned`` says that the desired spacing is no longer that of the settings.
    """

    def __init__(self, node: PlatoonNode, vehicle: int) -> None:
        self._node, self._vehicle = node, vehicle
        self._command, self._latency = msg.Command(vehicle=vehicle), 0.0
        self.is_retuned = False
        self.commands = node.create_publisher(
            msg.Command, topics.of_vehicle(vehicle, "command"), topics.RECENT
        )
        self._statuses = node.create_publisher(
            msg.ControllerStatus, topics.of_vehicle(vehicle, "status"), node.recorded
        )
        self._progress = node.create_publisher(
            msg.Progress, topics.of_vehicle(vehicle, "progress"), topics.RECENT
        )
        if node.broadcasts:
            self._distrust = node.create_publisher(
                msg.Distrust, topics.of_vehicle(vehicle, "distrust"), node.recorded
            )

    def command(
        self,
        controller: Controller,
        step: int,
        speed: float,
        decision: Decision,
        opened_at: float,
    ) -> None:
        """Give the command of the step that began at this time of the run."""
        node, command = self._node, self._command
        speed = max(speed, 0.0) if math.isfinite(speed) else 0.0
        net = decision.command - controller.resistance(speed)
        command.run, command.step, command.command = node.run.id, step, float(decision.command)
        target = min(max(speed + node.period * net, 0.0), node.settings.platoon.max_speed)
        command.net_acceleration, command.target_speed = net, target
        now = node.elapsed()
        command.header.stamp = node.stamp(now)
        self.commands.publish(command)
        self._latency = max(now - opened_at, 0.0)

    def report(self, controller: Controller, sensed: Measurement, decision: Decision) -> None:
        """Say how the last command came about."""
        node, config, command, latency = self._node, controller.config, self._command, self._latency
        # A method that waits for nobody is never cut short, but a busy host can make it late.
        timed = node.broadcasts and not node.settings.run.lockstep
        desired = config.spacing + config.headway * sensed.speed
        progress = controller.progress
        if self.is_retuned or progress is not None:
            desired = controller.following.status().nominal_spacing
        status = msg.ControllerStatus(
            header=command.header,
            run=command.run,
            vehicle=command.vehicle,
            step=command.step,
            command=command.command,
            status=int(decision.status),
            alone=decision.alone,
            late=decision.late or (timed and latency > deadline(config.control)),
            plan=array.array("d", decision.plan.tobytes()),
            speed=sensed.speed,
            spacing=sensed.spacing,
            spacing_error=sensed.spacing - desired,
            safe_spacing=controller.problem.safe_spacing(),
            latency=latency,
            rounds=decision.rounds,
            messages=decision.messages,
            numbers=decision.numbers,
            dropped=decision.dropped,
        )
        if decision.distrusts is not None:
            about = {name: getattr(command, name) for name in ("header", "run", "vehicle", "step")}
            self._distrust.publish(msg.Distrust(distrusts=decision.distrusts, **about))
        if progress is not None:
            self._progress.publish(progress_message(status, progress))
        self._statuses.publish(status)

    def play_dead(self, step: int) -> None:
        """Tell the road not to wait for a controller that the faults have crashed."""
        status = msg.ControllerStatus(
            run=self._node.run.id, vehicle=self._vehicle, step=step, status=int(Status.SILENT)
        )
        self._progress.publish(msg.Progress(status=status))
