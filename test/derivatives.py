"""Derivatives by central differences, to check the analytic ones against."""

import numpy as np


def finite_differences(function, point, step=1e-4):
    """The last index is that of ``point``."""
    slopes = [
        (function(point + nudge) - function(point - nudge)) / (2 * step)
        for nudge in step * np.eye(len(point))
    ]
    return np.stack(slopes, axis=-1)
