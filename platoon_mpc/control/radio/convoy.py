"""The slow beacon that tells an `eco` leader what is behind it, with no list of members.

Each follower merges itself with the last word from behind, and passes that to the vehicle ahead.
"""

import math
from typing import NamedTuple

from platoon_mpc.model.fuel import ENGINE_DRAG
from platoon_mpc.model.vehicle import Vehicle, resistance


class Convoy(NamedTuple):
    """Some vehicles in line, as one. msg/Convoy.msg gives the units.

    ``length`` runs from the nose of the vehicle ahead of them to that of their last.
    ``stretch`` is the most by which one at full power is behind its desired spacing.
    """

    length: float = 0.0
    stretch: float = 0.0
    # The weakest engine. With the next two fields it is a vehicle to `limits` and `resistance`.
    specific_power: float = math.inf
    max_accel: float = math.inf
    drag: float = 0.0
    base_resistance: float = 0.0
    max_brake: float = math.inf
    # The freest roller among those that burn fuel, and their sums of mass and of mass × drag.
    free_mass: float = 0.0
    free_drag: float = 0.0
    free_resistance: float = 0.0
    mass: float = 0.0
    drag_force: float = 0.0

    def coasting(self, speed: float) -> float:
        """The freest roller's deceleration on the level with no fuel, in m/s²."""
        if not self.free_mass:
            return math.inf
        rolling = self.free_drag * speed * speed + self.free_resistance
        return rolling + ENGINE_DRAG / (self.free_mass * speed)

    def is_plausible(self) -> bool:
        """Whether vehicles can have these numbers. Anything may come over a radio."""
        sums = self.length + self.stretch + sum(self[4:6]) + sum(self[7:])
        return all(value >= 0.0 for value in self) and sums < 1e10 and min(self[2:4]) > 0.0


NOBODY = Convoy()


def alone(vehicle: Vehicle, spacing: float, stretch: float, drag_share: float) -> Convoy:
    """One vehicle, which keeps this share of its drag."""
    mass, drag = vehicle.mass or 0.0, drag_share * vehicle.drag
    engine = vehicle.specific_power, vehicle.max_accel, drag, vehicle.base_resistance
    roller = mass, drag, vehicle.base_resistance
    return Convoy(spacing, stretch, *engine, vehicle.max_brake, *roller, mass, mass * drag)


def merged(front: Convoy, rear: Convoy, speed: float) -> Convoy:
    """Both as one. Engines and rollers are compared at this speed, which is above zero."""

    def spare(convoy: Convoy) -> float:
        return min(convoy.specific_power / speed, convoy.max_accel) - resistance(convoy, speed)

    weakest = min(front, rear, key=spare)
    freest = min(front, rear, key=lambda convoy: convoy.coasting(speed))
    return Convoy(
        front.length + rear.length,
        max(front.stretch, rear.stretch),
        min(front.specific_power, rear.specific_power),
        min(front.max_accel, rear.max_accel),
        weakest.drag,
        weakest.base_resistance,
        min(front.max_brake, rear.max_brake),
        freest.free_mass,
        freest.free_drag,
        freest.free_resistance,
        front.mass + rear.mass,
        front.drag_force + rear.drag_force,
    )
