"""The pictures of `report` and `compare`."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from platoon_mpc.results import metrics
from platoon_mpc.results.log import Log
from platoon_mpc.results.saved_run import SavedRun
from platoon_mpc.views.lane_chart import draw_lane_chart
from platoon_mpc.views.plots import LEADER_STYLE, draw_vehicles, plain, tidy_axes

_MOST_MARKERS, _MOST_NAMED, _LEGEND_ROW = 40, 20, 14
# The axis is logarithmic, so a collision is drawn at its foot.
_SOONEST, _LATEST = 0.1, 1000.0


def run_colours(count: int) -> list[Any]:
    """A colour for each of several runs."""
    if count <= 10:
        return list(colormaps["tab10"](np.arange(count)))
    return list(colormaps["turbo"](np.linspace(0.0, 1.0, count)))


def draw_runs(runs: Sequence[SavedRun], path: Path) -> None:
    """Eight panels: one run with its followers, or several with the worst follower of each.

    One run in open traffic has a ninth, of who is in the lane.
    """
    alone = len(runs) == 1
    traffic = runs[0].log if alone and runs[0].log.manoeuvres is not None else None
    rows = 5 if traffic else 4
    figure = Figure(figsize=(12, 2.75 * rows + 0.1 * len(runs)), dpi=100, layout="constrained")
    top, bottom = _above_legend(figure, 0.03 + 0.01 * len(runs))
    grid = top.add_gridspec(rows, 2)
    gap, speed, error, closing, gain, jerk, energy, effort = (
        top.add_subplot(grid[i]) for i in range(8)
    )
    for run, colour in zip(runs, run_colours(len(runs)), strict=True):
        log, style = run.log, {"color": colour, "linewidth": 1.2}
        errors, dots = log.rows["spacing_error"], {"marker": ".", "markersize": 2}
        times = np.maximum(metrics.times_to_collision(log), _SOONEST)
        if alone:
            for axes, values in ((gap, log.gap), (speed, log.rows["speed"]), (error, errors)):
                draw_vehicles(axes, log, values)
            draw_vehicles(closing, log, times, **dots)
        else:
            _draw_worst(speed, gap, log, style, {**LEADER_STYLE, **style})
            error.plot(log.time, log.by_step(np.fmax, np.abs(errors)), **style)
            closing.plot(log.time, log.by_step(np.fmin, times), **dots, **style)
        _by_follower(gain, metrics.string_gains(log), style)
        _by_follower(jerk, metrics.peak_jerks(log), style)
        _by_follower(energy, metrics.traction_energies(log), style)
        count, messages = (
            log.by_step(np.add, values.astype(float))
            for values in (log.controlled, log.rows["messages"])
        )
        effort.plot(log.time, messages / np.where(count, count, np.nan), **style)
        effort.plot(log.time, log.by_step(np.fmax, run.effort("rounds")), linestyle=":", **style)
    worst = "" if alone else ", worst follower"
    _name(gap, f"Gap{worst}", "m", "time (s)")
    _name(
        speed, "Speed" if alone else "Speed: leader dashed, last follower solid", "m/s", "time (s)"
    )
    _name(error, f"Spacing error{worst}", "m", "time (s)")
    _name(closing, f"Time to collision{worst}", "s", "time (s)")
    _name(gain, "String gain: above 1, a wave grows", "RMS acceleration ratio", "follower")
    _name(jerk, "Peak jerk", "m/s³", "follower")
    _name(energy, "Traction energy", "Wh per tonne and km", "follower")
    _name(
        effort, "Solver effort: messages per vehicle solid, rounds dotted", "per step", "time (s)"
    )
    gain.axhline(1.0, color="grey", linewidth=0.8)
    closing.set(ylim=(0.9 * _SOONEST, _LATEST), xlim=gap.get_xlim())
    closing.set_yscale("log")
    closing.yaxis.set_major_formatter("{x:g}")
    for axes in (jerk, energy, effort):
        axes.set_ylim(0.0, max(1.05 * axes.get_ylim()[1], 1.0))
    _explain_if_empty(gain, np.inf, "nobody changed speed")
    _explain_if_empty(closing, _LATEST, "nobody closed in")
    if traffic:
        chart = top.add_subplot(grid[-1, :])
        entries = draw_lane_chart(chart, traffic)
        chart.legend(
            handles=entries,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncol=7,
            frameon=False,
            borderaxespad=0,
        )
        chart.set_title("Who is in the lane", fontsize=11, loc="left")
        chart.set_xlabel("time (s)")
        for axes in (gain, jerk, energy):
            axes.xaxis.set_major_formatter(partial(_id_at, traffic.ids))
            if len(traffic.ids) <= _MOST_NAMED:
                axes.set_xticks(range(1, len(traffic.ids)))
    if alone:
        top.suptitle(plain(f"{runs[0].label}: {runs[0].description}"))
        handles, labels = speed.get_legend_handles_labels()
        columns = len(labels) if len(labels) <= _LEGEND_ROW else (len(labels) + 1) // 2
        bottom.legend(handles, labels, loc="center", ncol=columns, frameon=False, columnspacing=1.0)
    else:
        _legend(bottom, [f"{run.label}: {run.description}" for run in runs], columns=2)
    figure.savefig(path)


def draw_comparison(logs: Mapping[str, Mapping[str, Log]], path: Path) -> None:
    """A column for each leader, with a line for each controller."""
    figure = Figure(figsize=(4.5 * len(logs) + 1, 9), dpi=100, layout="constrained")
    top, bottom = _above_legend(figure, 0.04)
    panels = top.subplots(3, len(logs), squeeze=False).T
    for (leader, runs), (speed, gap, gain) in zip(logs.items(), panels, strict=True):
        for name, colour in zip(runs, run_colours(len(runs)), strict=True):
            log, is_ours = runs[name], name == next(iter(runs))
            style = {"color": colour, "linewidth": 1.2, "zorder": 2 + is_ours}
            _draw_worst(speed, gap, log, style, {**LEADER_STYLE, "linewidth": 1.0})
            _by_follower(gain, metrics.string_gains(log), style)
        title = f"{plain(leader[:40])}\nSpeed: leader dashed, last follower solid"
        _name(speed, title, "m/s", "time (s)")
        _name(gap, "Gap, worst follower", "m", "time (s)")
        _name(gain, "String gain", "RMS acceleration ratio", "follower")
        gain.axhline(1.0, color="grey", linewidth=0.8)
    _legend(bottom, list(runs), columns=len(runs))
    figure.savefig(path, format="png")


def _id_at(ids: list[int], column: float, _: int) -> str:
    return str(ids[int(column)]) if 1 <= column < len(ids) else ""


def _above_legend(figure: Figure, share: float) -> Any:
    return figure.subfigures(2, 1, height_ratios=(1.0, share))


def _draw_worst(
    speed: Any, gap: Any, log: Log, style: dict[str, Any], of_leader: dict[str, Any]
) -> None:
    speed.plot(log.time, log.series(0, log.rows["speed"]), **of_leader)
    speed.plot(log.time, log.of_last(log.rows["speed"]), **style)
    gap.plot(log.time, log.by_step(np.fmin, log.gap), **style)


def _by_follower(axes: Any, values: np.ndarray, style: dict[str, Any]) -> None:
    marker = "o" if len(values) <= _MOST_MARKERS else ""
    axes.plot(np.arange(1, len(values) + 1), values, marker=marker, markersize=4, **style)
    axes.set_xlim(0.5, max(len(values) + 0.5, axes.get_xlim()[1] if len(axes.lines) > 1 else 0))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _name(axes: Any, title: str, unit: str, across: str) -> None:
    axes.set_title(title, fontsize=11, loc="left")
    axes.set(ylabel=unit, xlabel=across)
    tidy_axes(axes)


def _explain_if_empty(axes: Any, limit: float, reason: str) -> None:
    drawn = [line for line in axes.lines if line.get_transform() == axes.transData]
    if not any((np.asarray(line.get_ydata()) < limit).any() for line in drawn):
        axes.text(0.5, 0.6, reason, transform=axes.transAxes, ha="center", color="grey")


def _legend(figure: Any, labels: Sequence[str], columns: int) -> None:
    lines = [Line2D([], [], color=colour) for colour in run_colours(len(labels))]
    # The space keeps matplotlib from hiding a label that begins with an underscore.
    texts = [f" {plain(label[:80])}" for label in labels]
    figure.legend(lines, texts, loc="center", ncol=columns, frameon=False, fontsize=9)
