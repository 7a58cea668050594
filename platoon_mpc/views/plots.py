"""The picture of one run."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from platoon_mpc.results.lane import Role
from platoon_mpc.results.log import Log
from platoon_mpc.results.recording import Recording
from platoon_mpc.views.lane_chart import STANDING_COLOURS, draw_lane_chart

_MOST_LINES = 12
_MOST_IN_TRAFFIC, _MOST_WITHOUT_RADIO = 16, 4


def draw_report(run: Recording, path: Path) -> None:
    """Spacing error, speed and command against time. Of a long platoon, a dozen are shown."""
    settings, log, lane = run.settings, run.log(), run.has_traffic
    figure, time = Figure(figsize=(10, 9.5 if lane else 7), dpi=100), log.time
    figure.subplots_adjust(left=0.08, right=0.84, top=0.94, bottom=0.08, hspace=0.08)
    error, speed, command, *chart = figure.subplots(4 if lane else 3, 1, sharex=True)
    leader = 0, {"color": "black", "linestyle": "--", "zorder": 3}
    for index, look in (leader, *follower_styles(log)):
        car, style = run.followers[index - 1], {**look, "linewidth": 1.0}
        label = plain(f"{car.id} {car.name[:12]}") if index else "leader"
        error.plot(time, log.series(index, log.rows["spacing_error"]), **style)
        speed.plot(time, log.series(index, log.rows["speed"]), label=label, **style)
        command.step(time, log.series(index, log.rows["command"]), where="post", **style)
    for axes, label in (
        (error, "spacing error (m)"),
        (speed, "speed (m/s)"),
        (command, "command (m/s²)"),
    ):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    figure.axes[-1].set_xlabel("time (s)")
    if lane:
        entries = draw_lane_chart(chart[0], log)
        chart[0].legend(handles=entries, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.legend(loc="center right", bbox_to_anchor=(1, 0.62 if lane else 0.5), frameon=False)
    error.set_title(
        plain(
            f"{settings.preset} platoon of {len(settings.platoon.followers)} behind "
            f"{Path(settings.leader.source).name[:40]}: {settings.control.method}, "
            f"horizon {settings.control.horizon}"
        )
    )
    figure.savefig(path, format="png")


def follower_styles(log: Log) -> list[tuple[int, dict[str, Any]]]:
    """Some followers from the first to the last, as indexes of ``log.bodies``, with their styles.

    Those with no radio are dotted.
    """
    controlled = log.sum_by_follower(log.controlled) > 0
    human = log.sum_by_follower(log.rows["role"] == Role.HUMAN) > 0
    most = _MOST_LINES if log.manoeuvres is None else _MOST_IN_TRAFFIC
    shown = _spread(np.flatnonzero(controlled) + 1, most)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
    styles = [(index, {"color": colour}) for index, colour in zip(shown, colours, strict=True)]
    for index in _spread(np.flatnonzero(~controlled) + 1, _MOST_WITHOUT_RADIO):
        kind = "human" if human[index - 1] else "stranger"
        styles.append((index, {"color": STANDING_COLOURS[kind], "linestyle": ":"}))
    return styles


def _spread(indexes: np.ndarray, most: int) -> list[int]:
    if len(indexes) > most:
        indexes = indexes[np.linspace(0, len(indexes) - 1, most).round().astype(int)]
    return list(indexes.tolist())


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
