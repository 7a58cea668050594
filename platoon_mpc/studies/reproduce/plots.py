"""The paper's figures: spacing, speed and command, with a column per horizon."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from platoon_mpc.settings.schema import desired_spacings
from platoon_mpc.studies.reproduce.published import published
from platoon_mpc.studies.reproduce.runs import CaseResult


def draw_case(outcomes: Sequence[CaseResult], path: Path) -> None:
    """One platoon, scenario and method. A dotted line marks the published steady spacing."""
    figure = Figure(figsize=(1.5 + 5 * len(outcomes), 7), dpi=90, layout="constrained")
    grid = figure.subplots(3, len(outcomes), sharex=True, sharey="row", squeeze=False)
    for (spacing, speed, command), (case, _, run) in zip(grid.T, outcomes, strict=True):
        platoon = run.settings.platoon
        speed.plot(run.time, run.speed[:, 0], "k--", linewidth=1.1, label="leader", zorder=3)
        command.step(run.time, run.command[:, 0], "k--", linewidth=0.8, where="post", zorder=3)
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(platoon.followers)))
        for axes, values, style in (
            (spacing, run.spacing, "default"),
            (speed, run.speed[:, 1:], "default"),
            (command, run.command[:, 1:], "steps-post"),
        ):
            axes.set_prop_cycle(color=colours)
            axes.plot(run.time, values, linewidth=0.9, drawstyle=style)
            axes.grid(alpha=0.3)
        for place, line in enumerate(speed.lines[1:], 1):
            line.set_label(f"follower {place}")
        steady = desired_spacings(platoon)[0] + published(*case[:3])["steady_error_m"]
        spacing.axhline(steady, color="tab:red", linestyle=":", label="Δ + published\nsteady error")
        spacing.ticklabel_format(useOffset=False)
        spacing.set_title(f"p = {case.horizon}")
        command.set_xlabel("time (s)")
    for axes, label in zip(
        grid[:, 0], ("spacing (m)", "speed (m/s)", "command (m/s²)"), strict=True
    ):
        axes.set_ylabel(label)
    grid[0, -1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    grid[1, -1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    figure.suptitle(f"Scenario {case.scenario}, {case.platoon} platoon, method {case.method}")
    figure.savefig(path, format="png")
