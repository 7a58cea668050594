"""The paper's figures: spacing, speed and command, with a column per horizon."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from platoon_mpc.settings.schema import desired_spacings
from platoon_mpc.studies.reproduce.published import published
from platoon_mpc.studies.reproduce.runs import CaseResult
from platoon_mpc.views.plots import draw_vehicles, tidy_axes


def draw_case(outcomes: Sequence[CaseResult], path: Path) -> None:
    """One platoon, scenario and method. A dotted line marks the published steady spacing."""
    figure = Figure(figsize=(1.5 + 5 * len(outcomes), 7), dpi=90, layout="constrained")
    grid = figure.subplots(3, len(outcomes), sharex=True, sharey="row", squeeze=False)
    for (spacing, speed, command), (case, _, run) in zip(grid.T, outcomes, strict=True):
        platoon, log = run.settings.platoon, run.log()
        draw_vehicles(spacing, log, log.spacing)
        draw_vehicles(speed, log, log.rows["speed"])
        draw_vehicles(command, log, log.rows["command"], drawstyle="steps-post")
        steady = desired_spacings(platoon)[0] + published(*case[:3])["steady_error_m"]
        mark = spacing.axhline(steady, color="tab:red", linestyle=":")
        spacing.set_title(f"p = {case.horizon}")
        command.set_xlabel("time (s)")
    for axes, label in zip(
        grid[:, 0], ("spacing (m)", "speed (m/s)", "command (m/s²)"), strict=True
    ):
        axes.set_ylabel(label)
    for axes in grid.flat:
        tidy_axes(axes)
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 8}
    spacing.legend([mark], ["Δ + published\nsteady error"], **beside)
    speed.legend(title="vehicle", **beside)
    figure.suptitle(f"Scenario {case.scenario}, {case.platoon} platoon, method {case.method}")
    figure.savefig(path, format="png")
