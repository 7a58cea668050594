"""The picture of one run."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from platoon_mpc.results.lane import Role
from platoon_mpc.results.log import Log
from platoon_mpc.results.recording import Recording
from platoon_mpc.support.tables import spread
from platoon_mpc.support.types import Array
from platoon_mpc.views.lane_chart import STANDING_COLOURS, draw_lane_chart

_MOST_LINES = 12
_MOST_IN_TRAFFIC, _MOST_WITHOUT_RADIO = 16, 4
_COMMAND = "command (m/s²)"
LEADER_STYLE = {"color": "black", "linestyle": "--", "zorder": 3}
# In any SI unit, and for the smallest robot too, less than this is rounding error.
_LEAST_SPAN = 1e-3


def draw_report(run: Recording, path: Path) -> None:
    """Gaps, motion and commands against time. Of a long platoon, a dozen vehicles are shown."""
    settings, log, lane = run.settings, run.log(), run.has_traffic
    quantities = {
        "gap (m)": lambda: log.gap,
        "spacing error (m)": lambda: log.rows["spacing_error"],
        "speed (m/s)": lambda: log.rows["speed"],
        _COMMAND: lambda: log.rows["command"],
        "acceleration (m/s²)": lambda: log.acceleration,
        # A scripted leader changes its acceleration at once, which would dwarf every other jerk.
        "jerk (m/s³)": lambda: np.where(log.controlled, log.jerk, np.nan),
    }
    figure = Figure(figsize=(10, 12.5 if lane else 11), dpi=100)
    figure.subplots_adjust(left=0.09, right=0.84, top=0.96, bottom=0.05, hspace=0.1)
    panels = figure.subplots(len(quantities) + lane, 1, sharex=True)
    for axes, (label, quantity) in zip(panels, quantities.items(), strict=False):
        steps = "steps-post" if label == _COMMAND else "default"
        draw_vehicles(axes, log, quantity(), drawstyle=steps)
        axes.set_ylabel(label)
        tidy_axes(axes)
    panels[-1].set_xlabel("time (s)")
    names = {str(car.id): plain(f"{car.id} {car.name[:12]}") for car in run.followers}
    lines, ids = panels[0].get_legend_handles_labels()
    labels = [names.get(own, own) for own in ids]
    figure.legend(lines, labels, loc="upper left", bbox_to_anchor=(0.845, 0.96), frameon=False)
    if lane:
        entries = draw_lane_chart(panels[-1], log)
        panels[-1].legend(
            handles=entries, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )
    panels[0].set_title(
        plain(
            f"{settings.preset} platoon of {len(settings.platoon.followers)} behind "
            f"{Path(settings.leader.source).name[:40]}: {settings.control.method}, "
            f"horizon {settings.control.horizon}"
        )
    )
    figure.savefig(path, format="png")


def draw_vehicles(axes: Any, log: Log, values: Array, **style: Any) -> None:
    """A line against time for the leader and for some followers, each labelled with its id."""
    for index, look in [(0, LEADER_STYLE), *follower_styles(log)]:
        label = str(log.bodies[index].id) if index else "leader"
        axes.plot(log.time, log.series(index, values), linewidth=1.0, label=label, **look, **style)


def tidy_axes(axes: Any) -> None:
    """Add a grid, print values whole, and keep rounding errors from filling the axes."""
    low, high = axes.get_ylim()
    if high - low < _LEAST_SPAN:
        axes.set_ylim(low - 5 * _LEAST_SPAN, high + 5 * _LEAST_SPAN)
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.3)


def follower_styles(log: Log) -> list[tuple[int, dict[str, Any]]]:
    """Some followers from the first to the last, as indexes of ``log.bodies``, with their styles.

    Those with no radio are dotted.
    """
    controlled = log.sum_by_follower(log.controlled) > 0
    human = log.sum_by_follower(log.rows["role"] == Role.HUMAN) > 0
    most = _MOST_LINES if log.manoeuvres is None else _MOST_IN_TRAFFIC
    shown = spread((np.flatnonzero(controlled) + 1).tolist(), most)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
    styles = [(index, {"color": colour}) for index, colour in zip(shown, colours, strict=True)]
    for index in spread((np.flatnonzero(~controlled) + 1).tolist(), _MOST_WITHOUT_RADIO):
        kind = "human" if human[index - 1] else "stranger"
        styles.append((index, {"color": STANDING_COLOURS[kind], "linestyle": ":"}))
    return styles


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
