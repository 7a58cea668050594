"""The picture of one run."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from platoon_mpc.results.recording import Recording

_MOST_LINES = 12


def draw_report(run: Recording, path: Path) -> None:
    """Spacing error, speed and command against time. Of a long platoon, a dozen are shown."""
    settings, followers = run.settings, run.settings.platoon.followers
    figure = Figure(figsize=(10, 7), dpi=100)
    figure.subplots_adjust(left=0.08, right=0.84, top=0.94, bottom=0.08, hspace=0.08)
    error, speed, command = figure.subplots(3, 1, sharex=True)
    speed.plot(run.time, run.speed[:, 0], "k--", linewidth=1.2, label="leader", zorder=3)
    command.step(run.time, run.command[:, 0], "k--", linewidth=1.0, where="post", zorder=3)
    errors = run.spacing_error
    for index, colour in follower_colours(len(followers)):
        car, style = followers[index], {"color": colour, "linewidth": 1.0}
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
    command.set_xlabel("time (s)")
    figure.legend(loc="center right", frameon=False)
    error.set_title(
        plain(
            f"{settings.preset} platoon of {len(followers)} behind "
            f"{Path(settings.leader.source).name[:40]}: {settings.control.method}, "
            f"horizon {settings.control.horizon}"
        )
    )
    figure.savefig(path, format="png")


def follower_colours(count: int) -> list[tuple[int, Any]]:
    """Up to a dozen followers from the first to the last, as indexes, each with its colour."""
    shown = np.unique(np.linspace(0, count - 1, _MOST_LINES).round().astype(int)).tolist()
    return list(zip(shown, colormaps["viridis"](np.linspace(0, 0.9, len(shown))), strict=True))


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
