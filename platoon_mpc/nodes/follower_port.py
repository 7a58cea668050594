"""What a plant or an adapter tells its controller."""

from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.messages import Measurement
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode


class FollowerPort:
    """Publishes one follower's measurements, and the steps in which it braked by itself."""

    def __init__(self, node: PlatoonNode, vehicle: int) -> None:
        self._node = node
        self.measurements = node.create_publisher(
            msg.Measurement, topics.of_vehicle(vehicle, "measurement"), topics.LATEST
        )
        self._overrides = node.create_publisher(
            msg.Override, topics.of_vehicle(vehicle, "override"), topics.LATEST
        )
        self._reported = (0, -1)

    def measure(self, step: int, sensed: Measurement, stamp: Any) -> None:
        """Publish the measurement for a step. ``stamp`` is when it was taken."""
        measurement = msg.Measurement(run=self._node.run.id, step=step, **sensed._asdict())
        measurement.header.stamp = stamp
        self.measurements.publish(measurement)

    def report_braking(self, elapsed: float) -> None:
        """Say, once a step, that the vehicle is braking by itself at this time of the run."""
        run, step = self._node.run.id, int(elapsed / self._node.period + 1e-9)
        if self._reported != (run, step):
            self._reported = run, step
            self._overrides.publish(msg.Override(run=run, step=step))
