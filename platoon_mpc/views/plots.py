"""The picture of one run."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from platoon_mpc.results.lane import Lane, Role
from platoon_mpc.results.recording import Recording
from platoon_mpc.views.lane_chart import STANDING_COLOURS, draw_lane_chart

_MOST_LINES = 12
_MOST_IN_TRAFFIC, _MOST_WITHOUT_RADIO = 16, 4


def draw_report(run: Recording, path: Path) -> None:
    """Spacing error, speed and command against time. Of a long platoon, a dozen are shown."""
    settings, followers = run.settings, run.followers
    lane = run.lane if run.has_traffic else None
    figure = Figure(figsize=(10, 9.5 if lane else 7), dpi=100)
    figure.subplots_adjust(left=0.08, right=0.84, top=0.94, bottom=0.08, hspace=0.08)
    error, speed, command, *chart = figure.subplots(4 if lane else 3, 1, sharex=True)
    speed.plot(run.time, run.speed[:, 0], "k--", linewidth=1.2, label="leader", zorder=3)
    command.step(run.time, run.command[:, 0], "k--", linewidth=1.0, where="post", zorder=3)
    errors = run.spacing_error
    for index, look in follower_styles(len(followers), lane):
        car, style = followers[index], {**look, "linewidth": 1.0}
        error.plot(run.time, errors[:, index], **style)
        speed.plot(
            run.time, run.speed[:, index + 1], label=plain(f"{car.id} {car.name[:12]}"), **style
        )
        command.step(run.time, run.command[:, index + 1], where="post", **style)
    for axes, label in (
        (error, "spacing error (m)"),
        (speed, "speed (m/s)"),
        (command, "command (m/s²)"),
    ):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    figure.axes[-1].set_xlabel("time (s)")
    if lane:
        entries = draw_lane_chart(chart[0], run.time, run.ids, lane)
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


def follower_styles(count: int, lane: Lane | None) -> list[tuple[int, dict[str, Any]]]:
    """Some followers from the first to the last, as indexes, each with the style of its lines.

    Those with no radio are dotted.
    """
    if lane is None:
        shown, others = _spread(np.arange(count), _MOST_LINES), []
    else:
        controlled = lane.controlled.any(axis=0)
        shown = _spread(np.flatnonzero(controlled), _MOST_IN_TRAFFIC)
        others = _spread(np.flatnonzero(~controlled), _MOST_WITHOUT_RADIO)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
    styles = [(index, {"color": colour}) for index, colour in zip(shown, colours, strict=True)]
    for index in others:
        assert lane is not None
        kind = "human" if (lane.role[:, index + 1] == Role.HUMAN).any() else "stranger"
        styles.append((index, {"color": STANDING_COLOURS[kind], "linestyle": ":"}))
    return styles


def _spread(indexes: np.ndarray, most: int) -> list[int]:
    if len(indexes) > most:
        indexes = indexes[np.linspace(0, len(indexes) - 1, most).round().astype(int)]
    return list(indexes.tolist())


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
