"""What a plant, an adapter or the road tells a controller."""

from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.messages import Measurement
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.traffic.messages import surroundings_message
from platoon_mpc.settings.schema import vehicle_ids


class FollowerPort:
    """Publishes one follower's measurements, and the steps in which it braked by itself."""

    def __init__(self, node: PlatoonNode, vehicle: int) -> None:
        self._node = node
        kind, name = (
            (msg.Surroundings, "surroundings")
            if node.among_strangers
            else (msg.Measurement, "measurement")
        )
        self.measurements = node.create_publisher(
            kind, topics.of_vehicle(vehicle, name), topics.LATEST
        )
        self._overrides = node.create_publisher(
            msg.Override, topics.of_vehicle(vehicle, "override"), topics.LATEST
        )
        ids = vehicle_ids(node.settings)
        place = ids.index(vehicle) if vehicle in ids else len(ids)
        self._neighbours = tuple(own for own in ids[place - 1 : place + 2] if own != vehicle)
        self._measurement = msg.Measurement()
        self._reported = (0, -1)

    def measure(
        self,
        step: int,
        sensed: Measurement,
        stamp: Any,
        around: Surroundings,
        hears: tuple[int, ...] | None = None,
    ) -> None:
        """Publish the measurement for a step. ``stamp`` is when it was taken.

        Among strangers the rest goes with it. The vehicle ``hears`` its neighbours if that is None.
        """
        measurement = self._measurement
        measurement.run, measurement.step, measurement.header.stamp = self._node.run.id, step, stamp
        measurement.speed, measurement.spacing, measurement.ahead_speed = map(float, sensed)
        if self._node.among_strangers:
            hears = self._neighbours if hears is None else hears
            measurement = surroundings_message(measurement, around, hears)
        self.measurements.publish(measurement)

    def report_braking(self, elapsed: float) -> None:
        """Say, once a step, that the vehicle is braking by itself at this time of the run."""
        run, step = self._node.run.id, int(elapsed / self._node.period + 1e-9)
        if self._reported != (run, step):
            self._reported = run, step
            self._overrides.publish(msg.Override(run=run, step=step))
