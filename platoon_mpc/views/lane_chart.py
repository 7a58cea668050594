"""A chart of who is in the lane, and who is cooperating, against time."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from platoon_mpc.results.lane import Role, standing
from platoon_mpc.results.log import Log

STANDING_COLOURS = {
    "cooperating": "#40c057",
    "alone": "#b197fc",
    "head": "#ced4da",
    "joining": "#339af0",
    "leaving": "#ffd43b",
    "human": "#f783ac",
    "stranger": "#ff7a1a",
}
_MOST_NAMED_ROWS = 20
_WIDEST = _TALLEST = 1000
_STANDINGS = np.array(
    [
        [list(STANDING_COLOURS).index(standing(role, hears)) for hears in (False, True)]
        for role in Role
    ],
    np.int8,
)


def standings(log: Log) -> np.ndarray:
    """An index into ``STANDING_COLOURS`` for each row."""
    return np.asarray(_STANDINGS[log.rows["role"], log.rows["cooperating"].astype(np.int8)])


def draw_lane_chart(axes: Any, log: Log) -> list[Patch]:
    """A bar for each follower, for as long as it is in the lane. Returns the legend's entries."""
    time, ids, vehicle, codes = log.time, log.ids, log.rows["vehicle"], standings(log)
    colours, stride = to_rgba_array([*STANDING_COLOURS.values(), "white"]), 1 + len(time) // _WIDEST
    pixels = np.full((min(len(ids) - 1, _TALLEST), len(time[::stride])), -1, np.int8)
    shown = (vehicle > 0) & (vehicle <= _TALLEST)
    pixels[vehicle[shown] - 1, log.step[shown] // stride] = codes[shown]
    axes.imshow(
        (255 * colours).astype(np.uint8)[pixels],
        aspect="auto",
        interpolation="nearest",
        extent=(time[0], max(time[-1], time[0] + 1e-3), len(pixels) - 0.5, -0.5),
    )
    rows = np.arange(0, len(pixels), 1 + (len(pixels) - 1) // _MOST_NAMED_ROWS)
    axes.set_yticks(rows, [str(ids[row + 1]) for row in rows], fontsize=8)
    if len(rows) == len(pixels):
        axes.hlines(rows[1:] - 0.5, time[0], time[-1], color="white", linewidth=2)
    axes.set_ylabel("in the lane (id)")
    return legend_entries(codes[vehicle > 0])


def legend_entries(codes: np.ndarray) -> list[Patch]:
    """An entry for each of the :func:`standings` that occurs."""
    return [
        Patch(color=colour, label=name)
        for code, (name, colour) in enumerate(STANDING_COLOURS.items())
        if (codes == code).any()
    ]
