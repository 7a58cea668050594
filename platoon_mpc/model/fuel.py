"""The fuel that a truck's diesel engine burns, and the work that is lost in its brakes.

Fuel is a straight line in the power at the wheels, fitted to VECTO's 40 t long-haul truck. Where
that line reaches zero, the engine turns with no fuel. All further slowing is the brakes' work.
"""

import numpy as np
from numpy.typing import ArrayLike

from platoon_mpc.support.types import Array

GRAMS_PER_LITRE = 832.0
# In g/s: at rest, and while moving with no power at the wheels.
IDLE_RATE, UNLOADED_RATE = 2066.0 / 3600.0, 2760.0 / 3600.0
# 191 g/kWh at the wheels.
GRAMS_PER_JOULE = 191.0 / 3.6e6
# The watts that the engine takes from the wheels while it burns nothing.
ENGINE_DRAG = UNLOADED_RATE / GRAMS_PER_JOULE


def wheel_power(mass: ArrayLike, traction: ArrayLike, speed: ArrayLike) -> Array:
    """In W. ``traction`` is the acceleration plus the resistance, in m/s²."""
    return np.asarray(np.multiply(mass, traction) * speed)


def fuel_rate(power: ArrayLike, speed: ArrayLike) -> Array:
    """In g/s, at this power at the wheels in W."""
    moving = GRAMS_PER_JOULE * np.maximum(np.add(power, ENGINE_DRAG), 0.0)
    return np.where(np.greater(speed, 0.0), moving, IDLE_RATE)


def brake_power(power: ArrayLike) -> Array:
    """The watts that are lost in the brakes, at this power at the wheels."""
    return np.asarray(np.maximum(-np.add(power, ENGINE_DRAG), 0.0))


def litres_per_100km(grams: float, metres: float) -> float:
    """The consumption over a drive."""
    return 1e5 * grams / (GRAMS_PER_LITRE * metres)
