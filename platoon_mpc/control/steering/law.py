"""The steering law: linear-quadratic preview control of the offset from a path.

Everything is a function of the distance s that the vehicle has yet to drive. The curvature κ
follows its command u with the lag λ = speed × time constant, and the point that is steered lies b
ahead of the point that does not slip sideways:

    λκ' = u − κ        ψ' = κ        e' = ψ + bκ − θ

Here ψ is the vehicle's heading, θ the path's and e the offset. The law minimises ∫ e² + ℓ⁶u'² ds.
An offset then dies out within about 4ℓ, and a steady bend leaves none.
"""

from typing import NamedTuple

import numpy as np

from platoon_mpc.support.types import Array

STAGES = 20
# The path is previewed this many times ℓ ahead. What lies beyond has next to no effect.
_PREVIEW = 5.0
_STAGE = _PREVIEW / STAGES
_ENDS = _STAGE * np.arange(1, STAGES + 1)
# [i, j] is the distance from the start of stage j to the end of stage i.
_SINCE = np.maximum(_ENDS[:, None] - _STAGE * np.arange(STAGES + 1), 0.0)
_NO_LAG = 1e-6


class LateralState(NamedTuple):
    """e, u, κ, λ and b of the equations above, in metres and their inverse. Left is positive."""

    offset: float
    command: float
    curvature: float
    lag: float
    lever: float


def stations(settling: float) -> Array:
    """The distances ahead at which the stages begin and end, if ℓ is ``settling``."""
    return np.linspace(0.0, _PREVIEW * settling, STAGES + 1, dtype=np.float64)


def command_slope(state: LateralState, headings: Array, known: float, settling: float) -> float:
    """u' in 1/m². ``headings`` has θ − ψ for each stage, and holds for ``known`` metres."""
    lag, lever = max(state.lag / settling, _NO_LAG), state.lever / settling
    command, start = state.command * settling, state.curvature * settling

    curvature = command + (start - command) * np.exp(-_ENDS / lag)
    heading = command * _ENDS - lag * (curvature - start)
    sideways = command * _ENDS**2 / 2 - lag * (heading - start * _ENDS)
    offsets = state.offset / settling + sideways + lever * heading - _STAGE * np.cumsum(headings)

    # The same for a command that starts to rise at a slope of 1.
    curvature = _SINCE + lag * np.expm1(-_SINCE / lag)
    heading = _SINCE**2 / 2 - lag * curvature
    effects = -np.diff(_SINCE**3 / 6 + (lever - lag) * heading)

    weighted = effects.T * np.clip((known / settling - _ENDS) / _STAGE + 1, 0.0, 1.0)
    slopes = np.linalg.solve(weighted @ effects + np.eye(STAGES), -weighted @ offsets)
    return float(slopes[0]) / settling**2
