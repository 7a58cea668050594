"""Publish the true motion of simulated followers."""

import time
from collections.abc import Iterable
from typing import Any

from platoon_mpc import msg
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.sim.plant import Plant

# Seconds for which the topic of a vehicle that has gone stays, so that its last states arrive.
_LINGER = 2.0


class StatePublishers:
    """One publisher for each vehicle that is present, however many have passed."""

    def __init__(self, node: PlatoonNode, vehicles: Iterable[int]) -> None:
        self._node, self._state = node, msg.VehicleState()
        self._publishers = {own: self._create(own) for own in vehicles}
        self._last_used: dict[int, float] = {}

    def publish(self, tick: int, plants: Iterable[tuple[Plant, float]]) -> None:
        """Publish the state of each plant that is present, with the command that it applies."""
        node, state, now = self._node, self._state, time.monotonic()
        state.run, state.tick = node.run.id, tick
        state.header.stamp = node.stamp(tick * node.tick_length)
        for plant, command in plants:
            own = state.vehicle = plant.vehicle.id
            state.position, state.speed = float(plant.position), float(plant.speed)
            state.acceleration, state.command = float(plant.acceleration), float(command)
            if own not in self._publishers:
                self._publishers[own] = self._create(own)
            self._publishers[own].publish(state)
            self._last_used[own] = now
        for own in [own for own, used in self._last_used.items() if used < now - _LINGER]:
            del self._last_used[own]
            node.destroy_publisher(self._publishers.pop(own))

    def _create(self, vehicle: int) -> Any:
        topic = topics.of_vehicle(vehicle, "state")
        return self._node.create_publisher(msg.VehicleState, topic, self._node.recorded)
