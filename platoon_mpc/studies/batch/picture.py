"""results.png: each main figure against each varied option, with its spread over the seeds."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from platoon_mpc.results.metrics import COLUMNS, MetricFormat
from platoon_mpc.studies.batch.store import Store
from platoon_mpc.studies.batch.study import METHOD, Axis
from platoon_mpc.views.metric_plots import run_colours
from platoon_mpc.views.plots import plain

_FIGURES = (
    "min_gap_m",
    "mean_gap_m",
    "max_spacing_error_m",
    "string_gain",
    "rms_jerk_mps3",
    "traction_energy_wh_per_t_km",
    "statuses.guarded",
    "collisions",
)
# Where trucks burn fuel, it is drawn in place of the energy.
_ENERGY, _FUEL = _FIGURES[5], "mean_fuel_l_per_100km"
_COLUMNS = {**COLUMNS, _FUEL: MetricFormat("fuel", "l/100 km", 1)}
_MOST_LINES, _MOST_BLOCKS, _MOST_POINTS = 10, 6, 200


# The runs' values by figure, then by line, then by position along the axis.
Spreads = dict[str, dict[tuple[int, ...], dict[float, list[float]]]]


def draw_study(store: Store, axes: Sequence[Axis], path: Path) -> None:
    """A block of panels for each varied option, with a line for each value of the others."""
    varied = [index for index, axis in enumerate(axes) if len(axis.values) > 1]
    compared = [index for index in varied if axes[index].path != "faults.seed"]
    # Controllers are told apart by line, unless nothing else is varied.
    drivers = ("", METHOD) if axes and not axes[0].path else ()
    across = [index for index in compared if axes[index].path not in drivers] or compared
    blocks: Sequence[int | None] = (across or varied)[:_MOST_BLOCKS] or [None]
    figure = Figure(figsize=(13, 6.5 * len(blocks)), dpi=100, layout="constrained")
    parts: Any = figure.subfigures(2 * len(blocks), 1, height_ratios=(1.0, 0.1) * len(blocks))
    for index, top, bottom in zip(blocks, parts[::2], parts[1::2], strict=True):
        by_line = _distinguishing(axes, [other for other in compared if other != index])
        found = spreads(store, axes, index, by_line)
        lines = sorted({line for by_figure in found.values() for line in by_figure})
        colours = dict(zip(lines, run_colours(len(lines)), strict=True))
        names = [_FUEL if name == _ENERGY and found[_FUEL] else name for name in _FIGURES]
        for name, panel in zip(names, top.subplots(2, 4).flat, strict=True):
            _draw_panel(panel, name, None if index is None else axes[index], found[name], colours)
        pooled = [axes[other].name for other in varied if other not in (index, *by_line)]
        top.suptitle(f"Mean, and least to largest, over {', '.join(pooled)}" if pooled else "")
        if by_line and lines:
            labels = [_label([axes[other] for other in by_line], line) for line in lines]
            handles = [Line2D([], [], color=colours[line]) for line in lines]
            bottom.legend(handles, labels, loc="center", ncol=4, frameon=False, fontsize=9)
    figure.savefig(path, format="png")


def spreads(store: Store, axes: Sequence[Axis], across: int | None, by_line: list[int]) -> Spreads:
    """The main figures along the axis ``across``, apart for each value of the axes ``by_line``."""
    found: Spreads = {name: defaultdict(lambda: defaultdict(list)) for name in (*_FIGURES, _FUEL)}
    positions = [0.0] if across is None else _positions(axes[across])
    for row in store.rows():
        line = tuple(row.combination[index] for index in by_line)
        position = positions[0 if across is None else row.combination[across]]
        for name in found:
            if row.figures.get(name) is not None and not row.failure:
                found[name][line][position].append(row.figures[name])
    return found


def _distinguishing(axes: Sequence[Axis], others: list[int]) -> list[int]:
    """As many of these axes as there are colours for."""
    chosen, lines = [], 1
    for index in others:
        if lines * len(axes[index].values) <= _MOST_LINES:
            chosen.append(index)
            lines *= len(axes[index].values)
    return chosen


def _is_numeric(axis: Axis) -> bool:
    return type(axis.values[0]) in (int, float)


def _positions(axis: Axis) -> list[float]:
    """Where each value is drawn. Of very many numbers, neighbours share a place."""
    if not _is_numeric(axis):
        return list(range(len(axis.values)))
    if len(axis.values) <= _MOST_POINTS:
        return list(axis.values)
    step = (max(axis.values) - min(axis.values)) / _MOST_POINTS
    return [step * round(value / step) for value in axis.values]


def _label(axes: Sequence[Axis], line: tuple[int, ...]) -> str:
    words = (f"{axis.name} {axis.labels[at][-40:]}" for axis, at in zip(axes, line, strict=True))
    return plain(", ".join(words))


def _draw_panel(
    panel: Any,
    name: str,
    axis: Axis | None,
    lines: dict[tuple[int, ...], dict[float, list[float]]],
    colours: dict[tuple[int, ...], Any],
) -> None:
    title, unit, digits = _COLUMNS.get(name, ("commands cut by the guard", "", 0))
    panel.set_title(title[0].upper() + title[1:], fontsize=11, loc="left")
    panel.set(ylabel=unit, xlabel=axis.name if axis else "")
    panel.ticklabel_format(useOffset=False)
    panel.grid(alpha=0.3)
    numeric = axis is not None and _is_numeric(axis)
    for line, points in lines.items():
        places, at = zip(*sorted(points.items()), strict=True)
        least, mean, most = (list(map(figure, at)) for figure in (min, fmean, max))
        if not numeric:
            shift = 0.06 * (list(colours).index(line) - (len(colours) - 1) / 2)
            places = tuple(place + shift for place in places)
        panel.plot(places, mean, "o-" if numeric else "o", color=colours[line], markersize=4)
        panel.vlines(places, least, most, color=colours[line], linewidth=1.0)
        if numeric:
            panel.fill_between(places, least, most, color=colours[line], alpha=0.15, linewidth=0)
    # Differences below what the tables show are rounding, and would fill the panel.
    (low, high), finest = panel.get_ylim(), 2 * 10.0**-digits
    if high - low < finest:
        panel.set_ylim((low + high - finest) / 2, (low + high + finest) / 2)
    if not digits:
        panel.yaxis.get_major_locator().set_params(integer=True)
        panel.set_ylim(bottom=-0.05 * panel.get_ylim()[1])
    if not numeric:
        labels = [plain(label[-24:]) for label in axis.labels] if axis else [""]
        ticks = range(0, len(labels), math.ceil(len(labels) / 12))
        panel.set_xticks(ticks, labels[:: ticks.step], rotation=20, ha="right")
        panel.set_xlim(-0.5, len(labels) - 0.5)
