"""The weights α, β, ζ, γ and η of each stage and follower."""

from typing import NamedTuple

import numpy as np

from platoon_mpc.settings.schema import Settings, Table
from platoon_mpc.support.types import Array

_PAPER_BASE = np.array(
    [
        [38.85, 40.2, 41.55, 42.90, 44.25, 45.60, 46.95, 48.30, 49.65, 51.00],
        [130.61, 136.21, 141.82, 147.42, 153.03, 158.64, 164.24, 169.85, 175.46, 181.06],
        [62.0, 74.0, 90.0, 92.0, 106.0, 194.0, 298.0, 402.0, 454.0, 480.0],
    ]
)
_PAPER_PERIOD = 1.0
_HIGHWAY_FIRST_STAGE = (240.0, 20.0, 60.0, 0.0, 0.0)
_CARS_EACH_STAGE = (16.0, 2.0, 0.1, 8.0, 0.2)
_HIGHWAY_PERIOD = 0.1
_CAR_LOOKING_AHEAD = (48.0, 0.0, 1.0, 14.0, 0.2)
# Each stage's weights with comfort.
_LOOKING_AHEAD = {
    "highway": _CAR_LOOKING_AHEAD,
    "cars": _CAR_LOOKING_AHEAD,
    "trucks": _CAR_LOOKING_AHEAD,
    "robots": (64.0, 0.0, 1.0, 14.0, 0.01),
}

# A first-stage feedback gain goes as α/ζ on spacing and β/(τζ) on speed. Scaling β with τ keeps
# the damping, and the milder cut in ζ turns a faster rate into smaller errors.
_PERIOD_EXPONENTS = (0.0, 1.0, 0.5, 1.0, 1.0)
TABLES = ("spacing", "speed", "comfort", "spacing_rate", "jerk")


class Weights(NamedTuple):
    """Each is indexed [stage, follower]."""

    alpha: Array
    beta: Array
    zeta: Array
    gamma: Array
    eta: Array


def platoon_weights(settings: Settings) -> Weights:
    """The weights for these settings' horizon, period and number of followers."""
    horizon, period = settings.control.horizon, settings.control.period
    given = settings.weights
    preset_tables, preset_period = _preset_tables(settings.preset, horizon)
    if settings.control.comfort and settings.preset in _LOOKING_AHEAD:
        # Each stage then counts by its length, so these suit every period.
        preset_tables = np.outer(_LOOKING_AHEAD[settings.preset], np.ones(horizon))[:, :, None]
        preset_period = period
    tables = []
    for own, preset, exponent in zip(
        (getattr(given, name) for name in TABLES), preset_tables, _PERIOD_EXPONENTS, strict=True
    ):
        meant_for = given.period or (period if own else preset_period)
        rows = [own[min(stage, len(own) - 1)] for stage in range(horizon)] if own else preset
        spread = _spread(rows, len(settings.platoon.followers))
        tables.append(spread * (period / meant_for) ** exponent)
    return Weights(*tables)


def _spread(rows: Table | list[tuple[float, ...]] | Array, followers: int) -> Array:
    places = np.linspace(0.0, 1.0, followers)
    return np.array([np.interp(places, np.linspace(0.0, 1.0, len(row)), row) for row in rows])


def _preset_tables(preset: str, horizon: int) -> tuple[Array, float]:
    if preset == "highway":
        fading = 1.0 / np.arange(1, horizon + 1) ** 4
        return np.outer(_HIGHWAY_FIRST_STAGE, fading)[:, :, None], _HIGHWAY_PERIOD
    if preset in ("cars", "robots", "trucks"):
        return np.outer(_CARS_EACH_STAGE, np.ones(horizon))[:, :, None], _HIGHWAY_PERIOD
    stages = [_paper_stage(preset == "large", horizon, stage) for stage in range(1, horizon + 1)]
    return np.stack(stages, axis=1), _PAPER_PERIOD


def _paper_stage(large: bool, horizon: int, stage: int) -> Array:
    base = _PAPER_BASE
    if horizon == 1:
        factors = np.array([6.0, 1.0, 0.5])
    elif stage == 1:
        factors, base = np.array([6.0 if large else 9.0, 1.0, 0.5]), base - 1.0
    elif stage <= 3:
        factors = np.array([0.0684 if large else 0.1368, 0.044, 0.0013]) / (stage - 1) ** 4
    else:
        factors = np.array([0.0228, 0.044, 0.0026]) / (stage - 1) ** 4
    return np.vstack((factors[:, None] * base, np.zeros((2, base.shape[1]))))
