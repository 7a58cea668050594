"""The pictures of `report` for runs that had a road, or burnt fuel."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from platoon_mpc.model.fuel import litres_per_100km
from platoon_mpc.results.log import Log
from platoon_mpc.results.metrics import over
from platoon_mpc.results.road_log import ELEVATION, FUEL, LIMIT
from platoon_mpc.results.saved_run import SavedRun
from platoon_mpc.support.tables import spread
from platoon_mpc.support.types import Array
from platoon_mpc.views.metric_plots import run_colours
from platoon_mpc.views.plots import follower_styles, plain, tidy_axes

# Fuel is drawn as its mean over each of this many pieces of the road.
_PIECES = 200
_MOST_TRUCKS = 12
_LEADER = {"color": "black", "linestyle": "--", "zorder": 3}


def draw_road(runs: Sequence[SavedRun], path: Path) -> None:
    """Elevation, speed, gap and fuel by place: one run's vehicles, or each run's mean."""
    burns = any(run.fuel for run in runs)
    figure = Figure(figsize=(12, 10 if burns else 8), dpi=100, layout="constrained")
    panels = figure.subplots(3 + burns, 1, sharex=True)
    for run, colour in zip(runs, run_colours(len(runs)), strict=True):
        if len(runs) == 1:
            _draw_vehicles(run, panels)
        else:
            _draw_platoon(run, colour, panels)
    mean = "" if len(runs) == 1 else "mean "
    labels = ("elevation (m)", f"{mean}speed (m/s)", f"{mean}gap (m)", f"{mean}fuel (l/100 km)")
    for axes, label in zip(panels, labels, strict=False):
        axes.set_ylabel(label)
        axes.margins(x=0.0)
        tidy_axes(axes)
    panels[-1].set_xlabel("distance (km)")
    panels[0].set_title(plain(f"{runs[0].label}: {runs[0].description}") * (len(runs) == 1))
    panels[1].legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False, fontsize=9)
    figure.savefig(path)


def _draw_vehicles(run: SavedRun, panels: Any) -> None:
    log, (elevation, speed, gap) = run.log, panels[:3]
    place, gaps = log.rows["position"], log.gap
    along, height = log.series(0, place) / 1e3, log.series(0, log.road[ELEVATION])
    elevation.fill_between(along, height, np.nanmin(height), color="tan", alpha=0.6)
    for index, look in [(0, _LEADER), *follower_styles(log)]:
        style, along = {**look, "linewidth": 1.0}, log.series(index, place) / 1e3
        speed.plot(along, log.series(index, log.rows["speed"]), label=_name(log, index), **style)
        gap.plot(along, log.series(index, gaps), **style)
        if run.fuel:
            panels[3].stairs(
                *_fuel_by_place(log, log.rows["vehicle"] == index), baseline=None, **style
            )
    if np.isfinite(limit := log.series(0, log.road[LIMIT])).any():
        # The limit in a slight bend is far above any speed driven.
        low, high = speed.get_ylim()
        speed.plot(log.series(0, place) / 1e3, limit, color="red", linewidth=0.8, label="limit")
        speed.set_ylim(low, high)


def _draw_platoon(run: SavedRun, colour: Any, panels: Any) -> None:
    log, style = run.log, {"color": colour, "linewidth": 1.1}
    along = log.series(0, log.rows["position"]) / 1e3
    members = log.controlled | (log.rows["vehicle"] == 0)

    def mean(values: Array, rows: np.ndarray) -> Array:
        count = log.by_step(np.add, rows.astype(float))
        return log.by_step(np.add, np.where(rows, values, 0.0)) / np.where(count, count, np.nan)

    panels[0].plot(along, log.series(0, log.road[ELEVATION]), **style)
    label = f" {plain(run.label[-40:])}"
    panels[1].plot(along, mean(log.rows["speed"], members), label=label, **style)
    panels[2].plot(along, mean(log.gap, log.controlled), **style)
    if run.fuel:
        panels[3].stairs(*_fuel_by_place(log, members), baseline=None, **style)


def _fuel_by_place(log: Log, rows: np.ndarray) -> tuple[Array, Array]:
    """The l/100 km of these rows in each piece of the road, and the pieces' edges in km."""
    place, rows = log.rows["position"], rows & np.isfinite(log.road[FUEL])
    edges = np.linspace(0.0, max(place.max(), 1.0), min(_PIECES, len(log.time) // 10 + 1) + 1)
    grams, metres = (
        np.histogram(place[rows], edges, weights=values[rows])[0]
        for values in (log.road[FUEL], log.later(place) - place)
    )
    return np.array(
        list(map(litres_per_100km, grams, np.where(metres, metres, np.nan)))
    ), edges / 1e3


def draw_fuel(runs: Sequence[SavedRun], path: Path) -> None:
    """Each truck's fuel and its saving: by truck for one run, and against the gap for several."""
    figure = Figure(figsize=(12, 4.5), dpi=100, layout="constrained")
    fuel, saving = figure.subplots(1, 2)
    if len(runs) == 1:
        _draw_by_truck(runs[0], fuel, saving)
    else:
        _draw_by_gap(runs, fuel, saving)
    fuel.set_ylabel("fuel (l/100 km)")
    saving.set_ylabel("saved against driving alone (%)")
    for axes in (fuel, saving):
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
    fuel.legend(frameon=False, ncol=6, loc="lower left", bbox_to_anchor=(0.0, 1.0), fontsize=9)
    figure.savefig(path)


def _draw_by_truck(run: SavedRun, fuel: Any, saving: Any) -> None:
    own, alone, saved = (
        run.fuel[key] for key in ("fuel_l_per_100km", "alone_l_per_100km", "fuel_saving")
    )
    shown = spread(np.flatnonzero(np.isfinite(own)).tolist(), _MOST_TRUCKS)
    places, names = np.arange(len(shown)), [_name(run.log, index) for index in shown]
    fuel.bar_label(
        fuel.bar(places - 0.2, alone[shown], 0.4, color="silver", label="alone"), fmt="%.1f"
    )
    fuel.bar_label(fuel.bar(places + 0.2, own[shown], 0.4, label="in the platoon"), fmt="%.1f")
    saving.bar_label(saving.bar(places, 100 * saved[shown], 0.6), fmt="%.1f")
    for axes in (fuel, saving):
        axes.set_xticks(places, names)
        axes.set_xlabel("vehicle")


def _draw_by_gap(runs: Sequence[SavedRun], fuel: Any, saving: Any) -> None:
    """Runs that are described alike are joined by lines."""
    groups: dict[str, list[tuple[float, SavedRun]]] = {}
    for run in runs:
        if (gap := over(run.log.gap[run.log.controlled], np.mean)) is not None:
            groups.setdefault(run.description, []).append((gap, run))
    longest = max((run.log for run in runs), key=lambda log: len(log.bodies))
    styles = [(0, _LEADER), *follower_styles(longest)]
    for order, group in enumerate(groups.values()):
        group.sort(key=lambda pair: pair[0])
        gaps, marker = [gap for gap, _ in group], "os^Dv"[order % 5]
        for index, style in styles:
            for axes, key, factor in ((fuel, "fuel_l_per_100km", 1), (saving, "fuel_saving", 100)):
                values = [factor * np.append(run.fuel[key][index:], np.nan)[0] for _, run in group]
                label = _name(longest, index) if order == 0 and axes is fuel else None
                axes.plot(gaps, values, marker=marker, label=label, **style)
        saving.plot([], [], marker, color="grey", label=plain(group[0][1].description[:80]))
    saving.legend(frameon=False, loc="lower left", bbox_to_anchor=(0.0, 1.0), fontsize=9)
    for axes in (fuel, saving):
        axes.set_xlabel("mean gap (m)")


def _name(log: Log, index: int) -> str:
    return str(log.bodies[index].id) if index else "leader"
