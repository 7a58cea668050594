"""The time-space diagram: where each vehicle is on the road, and where it is in the platoon."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from platoon_mpc.results.lane import Role
from platoon_mpc.results.log import Log
from platoon_mpc.results.saved_run import SavedRun
from platoon_mpc.views.lane_chart import STANDING_COLOURS
from platoon_mpc.views.plots import plain

_MOST_RUNS, _MOST_TIMES, _MOST_AT_ONCE, _MOST_NAMED = 12, 600, 40, 24
_COLOURS = {
    "leader": "#343a40",
    "controlled": "#1c7ed6",
    **{kind: STANDING_COLOURS[kind] for kind in ("human", "stranger")},
}


def draw_time_space(runs: Sequence[SavedRun], path: Path) -> None:
    """A row for each run."""
    shown = runs[:_MOST_RUNS]
    figure = Figure(figsize=(12, 1.6 + 3.4 * len(shown)), dpi=100, layout="constrained")
    if len(shown) < len(runs):
        figure.suptitle(f"The first {len(shown)} of {len(runs)} runs")
    panels = figure.subplots(len(shown), 2, squeeze=False)
    for run, (road, platoon) in zip(shown, panels, strict=True):
        stays = _stays(run.log)
        lines = _draw_road(road, run.log, stays)
        figure.colorbar(lines, ax=road, label="speed (m/s)", pad=0.02)
        _draw_bodies(platoon, run.log, stays)
        road.set_title(plain(f"{run.label}: {run.description}"[:72]), fontsize=10, loc="left")
        for axes in (road, platoon):
            axes.autoscale_view()
            axes.set(xlabel="time (s)", xlim=(0.0, run.log.time[-1]), axisbelow=True)
            axes.ticklabel_format(useOffset=False)
            axes.grid(alpha=0.3)
    figure.savefig(path)


def _stays(log: Log) -> list[np.ndarray]:
    """For each unbroken stay of a vehicle in the lane, as many of its rows as can be seen."""
    vehicle, last = log.rows["vehicle"], log.next_row < 0
    first = np.ones(len(vehicle), np.bool_)
    first[log.next_row[~last]] = False
    in_time = first | last | (log.step % (1 + log.step[-1] // _MOST_TIMES) == 0)
    one_in = 1 + (np.diff(log.starts).max() - 2) // _MOST_AT_ONCE
    rows = np.flatnonzero(in_time & (vehicle % max(one_in, 1) == 0))
    rows = rows[np.argsort(vehicle[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(first[rows])[1:])


def _draw_road(axes: Any, log: Log, stays: list[np.ndarray]) -> LineCollection:
    ends = np.concatenate([np.column_stack([rows[:-1], rows[1:]]) for rows in stays])
    segments: Any = np.stack([log.time[log.step[ends]], log.rows["position"][ends]], axis=2)
    speed = log.rows["speed"]
    # A steady cruise must not spread its rounding errors over all the colours.
    scale = Normalize(min(speed.min(), 0.9 * speed.max()), speed.max() or 1.0)
    lines = LineCollection(segments, cmap="plasma", norm=scale, linewidth=1.0, capstyle="round")
    lines.set(array=speed[ends].mean(axis=1), snap=False)
    axes.add_collection(lines)
    axes.set_ylabel("position on the road (m)")
    return lines


def _draw_bodies(axes: Any, log: Log, stays: list[np.ndarray]) -> None:
    """A band from each vehicle's nose to its tail, so that the white between them is the gap."""
    position, times, bands, kinds = log.rows["position"], log.time, [], []
    for rows in stays:
        step, first = log.step[rows], log.rows[rows[0]]
        body, time = log.bodies[first["vehicle"]], times[step]
        nose = position[rows] - position[log.starts[step]]
        bands.append(np.c_[np.r_[time, time[::-1]], np.r_[nose, nose[::-1] - body.length]])
        role = Role(first["role"])
        kind = "controlled" if role.has_radio else role.name.lower()
        kinds.append(kind if first["vehicle"] else "leader")
        if first["vehicle"] and len(stays) <= _MOST_NAMED:
            end = time[-1], nose[-1] - body.length / 2
            axes.annotate(str(body.id), end, (3, 0), "data", "offset points", va="center", size=8)
    colours = [_COLOURS[kind] for kind in kinds]
    axes.add_collection(PolyCollection(bands, color=colours, linewidth=0.5, alpha=0.85))
    axes.set_ylabel("nose to tail, from the leader's nose (m)")
    axes.legend(
        handles=[Patch(color=_COLOURS[kind], label=kind) for kind in _COLOURS if kind in kinds],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncol=len(_COLOURS),
        frameon=False,
        borderaxespad=0,
        fontsize=9,
    )
