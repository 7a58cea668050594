"""What a follower and its controller tell each other, seen from the road, a plant or an adapter."""

import math
from collections.abc import Callable
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.messages import Located, Measurement
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.traffic.messages import surroundings_message
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.settings.schema import vehicle_ids


class FollowerPort:
    """Publishes measurements and overrides, and gives ``on_command`` this run's commands."""

    def __init__(
        self,
        node: PlatoonNode,
        vehicle: int,
        on_command: Callable[[Any], None],
        has_map: bool = False,
    ) -> None:
        self._node = node

        def publisher(kind: type, name: str) -> Any:
            return node.create_publisher(kind, topics.of_vehicle(vehicle, name), topics.LATEST)

        # It is made first, so a controller that has found `measurement` has found this too.
        self._on_road = (has_map or road_of(node.settings)) and publisher(
            msg.RoadMeasurement, "road_measurement"
        )
        self._position = math.nan
        self.measurements = publisher(msg.Measurement, "measurement")
        self._overrides = publisher(msg.Override, "override")
        if node.broadcasts:
            self._surroundings = publisher(msg.Surroundings, "surroundings")
        node.listen(msg.Command, topics.of_vehicle(vehicle, "command"), on_command, topics.RECENT)
        ids = vehicle_ids(node.settings)
        place = ids.index(vehicle) if vehicle in ids else len(ids)
        self._neighbours = tuple(own for own in ids[place - 1 : place + 2] if own != vehicle)
        # Making a message takes longer than publishing it.
        self._measurement = msg.Measurement()
        self._pending = self.measurements, self._measurement
        self._reported = (0, -1)

    def prepare(
        self,
        step: int,
        sensed: Measurement,
        stamp: Any,
        around: Surroundings | None,
        hears: tuple[int, ...] | None = None,
    ) -> None:
        """Make a step's message. ``stamp`` is when the measurement was taken.

        Among strangers the rest goes with it. The vehicle ``hears`` its neighbours if that is None.
        """
        measurement = self._measurement
        measurement.run, measurement.step, measurement.header.stamp = self._node.run.id, step, stamp
        measurement.speed, measurement.spacing, measurement.ahead_speed = map(float, sensed)
        self._pending = self.measurements, measurement
        if self._on_road:
            known = sensed if isinstance(sensed, Located) else around
            self._position = math.nan if known is None else float(known.position)
        if around is not None and self._node.among_strangers:
            hears = self._neighbours if hears is None else hears
            self._pending = self._surroundings, surroundings_message(measurement, around, hears)

    def send(self) -> None:
        """Publish what has been prepared, which opens the controller's step."""
        publisher, message = self._pending
        if self._on_road and publisher is self.measurements:
            self._on_road.publish(msg.RoadMeasurement(measurement=message, position=self._position))
        publisher.publish(message)

    def send_bare_measurement(self) -> None:
        """Publish by itself a measurement that has gone out within the surroundings."""
        self.measurements.publish(self._measurement)

    def report_braking(self, elapsed: float) -> None:
        """Say, once a step, that the vehicle is braking by itself at this time of the run."""
        run, step = self._node.run.id, int(elapsed / self._node.period + 1e-9)
        if self._reported != (run, step):
            self._reported = run, step
            self._overrides.publish(msg.Override(run=run, step=step))
