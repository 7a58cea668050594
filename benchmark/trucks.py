"""Trucks on a real radio with noise: fuel against references, mixed masses, and a long drive."""

import argparse
import functools
import itertools
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cvxpy as cp
import memory
import numpy as np

from platoon_mpc.api import Result, load_settings, simulate
from platoon_mpc.model import fuel
from platoon_mpc.model.drafting import drag_shares
from platoon_mpc.model.vehicle import GRAVITY, Vehicle, resistance, road_load
from platoon_mpc.readers.roads.reading import road_of

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SIDELINK = {"delay": 0.015, "jitter": 0.045, "loss": 0.05, "range_noise": 0.2, "speed_noise": 0.1}
VECTO = 40.15
# By the gap in metres: the percent that Canada's NRC measured the first and the second to save.
NRC = {12: (5.0, 11.8), 15: (3.6, 11.6), 23: (2.3, 10.7), 46: (0.5, 7.1)}
LEAST_SAVING = {"Long Haul": 8.0, "rolling": 10.5}
TONNES = (15, 25, 35, 44)
HILL = [(0, 0), (1000, 0), (1100, 0.05), (4000, 0.05), (4200, -0.05), (7000, -0.05), (7100, 0)]
HILL_END = 9000
# Metres: the foot of the hill, the climb, the crest, and the descent's start, middle and end.
STOPS = (1100, 3000, 4100, 4400, 6000, 7050)

# A test, what was measured, its target, and whether that is met.
Row = tuple[str, str, str, bool]


def drive(config: dict[str, Any] | None = None, **options: Any) -> Result:
    """Four trucks on LTE sidelink, with noisy sensors."""
    return simulate(load_settings(config, platoon="trucks", **SIDELINK, **options))


def write_roads(folder: Path, data: Path) -> dict[str, Path]:
    """The rolling road, the hill and, if its file is there, Long Haul's grades from km 3 to 105."""
    distance = np.arange(0.0, 30_001.0, 10.0)
    tables = {
        "rolling": np.c_[distance, 0.025 * np.sin(2 * np.pi * distance / 3000)],
        "hill": np.array([*HILL, (HILL_END, 0)]),
    }
    if (cycle := data / "vecto_LongHaul_2015.vdri").exists():
        rows = np.loadtxt(cycle, delimiter=",", skiprows=1)
        held = np.repeat(rows[:, 0], 2)[1:], np.repeat(rows[:, 2] / 100, 2)[:-1]
        distance = np.arange(3000.0, 105_001.0, 10.0)
        tables["Long Haul"] = np.c_[distance - 3000, np.interp(distance, *held)]
    for name, table in tables.items():
        np.savetxt(
            folder / f"{name}.csv", table, "%.9g", ",", header="distance_m,grade", comments=""
        )
    return {name: folder / f"{name}.csv" for name in tables}


def against_vecto(data: Path) -> Iterator[Row]:
    """The leader replays VECTO's own run, with no shelter from the truck behind."""
    if (trace := data / "vecto_40t_LongHaul_full_load.vmod").exists():
        run = drive(leader=trace, speed_column="v_act", followers=1, drafting=False)
        burnt = run.summary["fuel_l_per_100km"][0]
        figure = f"{burnt:.2f} l/100 km ({burnt / VECTO - 1:+.1%})"
        yield "One truck on VECTO's run", figure, f"{VECTO} ± 3%", abs(burnt / VECTO - 1) <= 0.03


def against_the_track() -> Iterator[Row]:
    """The physics alone, since the guard keeps trucks from the shorter gaps at this speed."""
    settings = load_settings({"platoon": {"followers": [{"mass": 29_500}]}}, platoon="trucks")
    truck, speed = settings.platoon.followers[0], 105 / 3.6

    def rate(share: float) -> float:
        loss = resistance(road_load(truck, 0.0, share), speed)
        return float(fuel.fuel_rate(fuel.wheel_power(truck.mass, loss, speed), speed))

    for gap, measured in NRC.items():
        shares = drag_shares([truck.drag_area] * 2, [gap])
        saved = [100 * (1 - rate(share) / rate(1.0)) for share in shares]
        figure, target = (f"{first:.1f}% and {second:.1f}%" for first, second in (saved, measured))
        is_met = np.abs(np.subtract(saved, measured)).max() <= 3
        yield f"Two trucks, {gap} m apart", figure, f"{target}, ± 3 points", is_met


@functools.cache
def alone(road: Path, leader: str) -> dict[str, Any]:
    """The summary of a run whose leader has no help from the one truck behind it."""
    return drive(road=road, leader=leader, followers=1, drafting=False).summary


def eco_platoon(name: str, road: Path) -> Iterator[Row]:
    """Four behind `eco`, against one on `cruise`."""
    one, four = alone(road, "cruise"), drive(road=road, leader="eco").summary
    burnt, usual = np.mean(four["fuel_l_per_100km"]), one["fuel_l_per_100km"][0]
    saved, later = 100 * (1 - burnt / usual), four["duration_s"] / one["duration_s"] - 1
    figure = f"{saved:.1f}% saved ({burnt:.1f} against {usual:.1f} l/100 km), in {later:+.2%} time"
    is_met = saved >= LEAST_SAVING[name] and abs(later) <= 0.01 and not four["collisions"]
    yield f"Four behind `eco`, {name}", figure, f"{LEAST_SAVING[name]:g}%, in ±1%", is_met


def eco_alone(name: str, road: Path) -> Iterator[Row]:
    """`eco` against the best that any speeds could do in the same time."""
    cruise, eco = alone(road, "cruise"), alone(road, "eco")
    usual = cruise["fuel_l_per_100km"][0]
    saved = 100 * (1 - eco["fuel_l_per_100km"][0] / usual)
    best = 100 * (1 - optimum(road, cruise["duration_s"]) / usual)
    later = eco["duration_s"] / cruise["duration_s"] - 1
    figure, is_met = (
        f"{saved:.1f}% saved, in {later:+.2%} time",
        best - saved <= 1 and later <= 0.01,
    )
    yield f"`eco` alone, {name}", figure, f"the optimum's {best:.1f}%, less 1 point", is_met


def optimum(path: Path, duration: float) -> float:
    """The least l/100 km over the whole road at once, at 68 to 85 km/h where the engine allows."""
    settings = load_settings(platoon="trucks", road=path)
    road, truck, unit = road_of(settings), settings.platoon.followers[0], settings.leader.set_speed
    places = np.linspace(0.0, road.length, round(road.length / 40) + 1)
    step, around = places[1], np.ones(len(places) - 1)
    pull = GRAVITY * np.diff(road.elevation(places)) / step
    for _ in range(5):
        energy = cp.Variable(len(places))
        mean = (energy[1:] + energy[:-1]) / 2
        pace = cp.power(mean, -0.5) / unit
        traction = unit**2 * (cp.diff(energy) / (2 * step) + truck.drag * mean)
        traction += truck.base_resistance + pull
        work = cp.sum(cp.pos(traction + fuel.ENGINE_DRAG / truck.mass * pace))
        engine = cp.multiply(truck.specific_power / (unit * around**0.5), 1.5 - mean / (2 * around))
        limits = [energy[0] == 1, energy[-1] >= 1, energy <= (85 / 80) ** 2, traction <= engine]
        too_slow = cp.sum(cp.pos((68 / 80) ** 2 - energy))
        cp.Problem(cp.Minimize(work + too_slow), [*limits, step * cp.sum(pace) <= duration]).solve(
            cp.ECOS
        )
        around = mean.value
    return fuel.litres_per_100km(work.value * step * truck.mass * fuel.GRAMS_PER_JOULE, road.length)


def _loaded(tonnes: tuple[int, ...]) -> dict[str, Any]:
    leader, *followers = ({"mass": 1000 * each} for each in tonnes)
    return {"leader": {"vehicle": leader}, "platoon": {"followers": followers}}


def mixed_masses(hill: Path) -> Iterator[Row]:
    """Every order behind `eco`. Then the leader repeats its drive, and stops as hard as it can."""
    truck: Vehicle = load_settings(platoon="trucks").platoon.followers[0]
    widest, least, collisions = 0.0, np.inf, 0
    trace = hill.with_name("stop.csv")
    for number, order in enumerate(itertools.permutations(TONNES)):
        run = drive(_loaded(order), road=hill, leader="eco", seed=number)
        widest = max(widest, (run.gap - 3.0 - 0.8 * run.speed)[:, 1:].max())
        at = np.searchsorted(run.position[:, 0], STOPS[number % len(STOPS)])
        stopped = run.time[at] + run.speed[at, 0] / truck.max_brake
        rows = [
            *zip(run.time[: at + 1], run.speed[:, 0], strict=False),
            (stopped, 0),
            (stopped + 15, 0),
        ]
        np.savetxt(trace, rows, "%.6f", ",", header="time_s,speed_mps", comments="")
        stop = drive(_loaded(order), road=hill, leader=trace, seed=number)
        least = min(least, np.nanmin(stop.gap))
        collisions += run.summary["collisions"] + stop.summary["collisions"]
    test = "15, 25, 35 and 44 t in all 24 orders, over a 5% hill"
    yield test, f"gaps up to {widest:.1f} m over the desired", "10 m", widest <= 10
    figure = f"{collisions} collisions, least gap {least:.1f} m"
    yield (
        "The same, with a full stop at one of six places",
        figure,
        "none",
        not collisions and least > 0,
    )


def long_drive(folder: Path) -> Iterator[Row]:
    """The whole command, from its start to its saved files."""
    distance = np.arange(0.0, 100_001.0, 10.0)
    table = np.c_[distance, 0.025 * np.sin(2 * np.pi * distance / 3000)]
    np.savetxt(folder / "long.csv", table, "%.9g", ",", header="distance_m,grade", comments="")
    faults = [f"--{name.replace('_', '-')}={value}" for name, value in SIDELINK.items()]
    command = "-m platoon_mpc run --platoon trucks --leader eco --road long.csv --out long"
    megabytes, seconds = memory.measure(folder, [*command.split(), *faults])
    pace = json.loads((folder / "long/summary.json").read_text())["duration_s"] / seconds
    figure, is_met = f"{pace:.0f} × real time, {megabytes:.0f} MB", pace >= 100 and megabytes < 500
    yield "100 km, four trucks behind `eco`", figure, "100 ×, 500 MB", is_met


def main() -> int:
    """Returns 1 if a target is missed."""
    parts = ("vecto", "track", "platoon", "alone", "masses", "speed")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="Run these parts")
    parser.add_argument("--data", type=Path, default=DATA, help="The folder of VECTO's two files")
    arguments, all_met = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as name:
        roads = write_roads(Path(name), arguments.data)
        if "Long Haul" not in roads:
            print(f"VECTO's files are not in {arguments.data}, so their rows are left out\n")
        both = [(name, roads[name]) for name in LEAST_SAVING if name in roads]
        # Nothing runs until its rows are asked for.
        rows = {
            "vecto": against_vecto(arguments.data),
            "track": against_the_track(),
            "platoon": itertools.chain(*itertools.starmap(eco_platoon, both)),
            "alone": itertools.chain(*itertools.starmap(eco_alone, both)),
            "masses": mixed_masses(roads["hill"]),
            "speed": long_drive(Path(name)),
        }
        print("| Test | Result | Target |\n|---|---|---|")
        for test, figure, target, is_met in itertools.chain(*map(rows.get, arguments.only)):
            print(f"| {test} | {figure}{'' if is_met else ' (missed)'} | {target} |", flush=True)
            all_met &= bool(is_met)
    return int(not all_met)


if __name__ == "__main__":
    raise SystemExit(main())
