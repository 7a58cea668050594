"""How the stages of the horizon divide the time that the MPC looks ahead."""

import functools

import numpy as np

from platoon_mpc.settings.schema import ControlSettings
from platoon_mpc.support.types import Array

USUAL_PREVIEW = 6.0
# The horizon with comfort, unless the settings give one.
USUAL_STAGES = 6
# Stages that grow faster than this describe the plan too coarsely.
WIDEST_GROWTH = 3.0


def stage_durations(control: ControlSettings) -> Array:
    """Seconds of each stage: a period, or with comfort ever longer ones that span the preview.

    If no preview is given, no stage is over twice as long as the one before.
    """
    period, stages = control.period, control.horizon
    preview = control.preview or min(USUAL_PREVIEW, period * (2.0**stages - 1.0))
    growth = _growth(preview / period, stages) if control.comfort else 1.0
    return period * growth ** np.arange(stages)


@functools.cache
def _growth(periods: float, stages: int) -> float:
    low, high = 1.0, max(periods, 1.0)
    for _ in range(60):
        middle = (low + high) / 2
        is_short = sum(middle**stage for stage in range(stages)) < periods
        low, high = (middle, high) if is_short else (low, middle)
    return low
