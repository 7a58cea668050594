"""Agreed braking on a real radio with noise: gaps, fuel, waves, an outage and the campaign."""

import argparse
import itertools
from collections.abc import Iterator

import numpy as np
from agreed_runs import CARS, CLOSED_UP, TRUCKS, cruise, cuts, ride, waves
from rides import LTE, NOISE

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.studies.campaign.search import draw, search
from platoon_mpc.studies.campaign.space import Space

# A test, what was measured, its target, and whether that is met.
Row = tuple[str, str, str, bool]


def listed(values: np.ndarray) -> str:
    return ", ".join(f"{value:.1f}" for value in values)


def trucks() -> Iterator[Row]:
    """Ten minutes on the level, beside the same trucks at their usual headway and alone."""
    usual = {"platoon": "trucks", "duration": 600, **LTE, **NOISE}
    runs = [
        simulate(load_settings(**usual | options)) for options in (TRUCKS, {}, {"drafting": False})
    ]
    gaps = runs[0].gap[runs[0].time > 60, 1:].mean(axis=0)
    yield "Three `trucks` at 80 km/h: mean gaps", f"{listed(gaps)} m", "10 m", gaps.max() <= 10
    agreed, ordinary, alone = (np.mean(run.summary["fuel_l_per_100km"]) for run in runs)
    figure = (
        f"{agreed:.1f} l/100 km: {1 - agreed / ordinary:.1%} less than at the usual headway, and "
        f"{1 - agreed / alone:.1%} less than with no draft"
    )
    yield "Their fuel, with the leader's", figure, "", True


def cars() -> Iterator[Row]:
    """The gaps, and the tail's peak acceleration over the leader's."""
    gaps = ride(cruise(300)).between(60).gap[:, 1:]
    figure = f"{listed(gaps.mean(axis=0))} m; at most {gaps.max():.1f} m"
    yield "Four `cars` at 25 m/s: mean gaps", figure, "12 m", gaps.mean(axis=0).max() <= 12
    leaders = {"brakes by 2 m/s² for 5 s": ((0, 25), (45, 25), (50, 15), (70, 15))}
    for frequency, acceleration in ((0.025, 0.5), (0.1, 1.0), (0.3, 1.0)):
        name = f"swings by {acceleration:g} m/s² at {frequency:g} Hz"
        leaders[name] = waves(frequency, acceleration, 160)
    for name, leader in leaders.items():
        run = ride(leader).between(45 if "brakes" in name else CLOSED_UP + 25)
        peaks = np.abs(run.acceleration).max(axis=0)
        ratio = peaks[-1] / peaks[0]
        yield (
            f"The leader {name}: the tail's peak over its own",
            f"{ratio:.2f}",
            "1.1",
            ratio <= 1.1,
        )


def outage() -> Iterator[Row]:
    """The worst of five seeds."""
    runs = [ride(cruise(100), cuts(50), CARS, seed=seed).between(50) for seed in range(5)]
    most = max(np.abs(run.acceleration).max() for run in runs)
    jerk = max(np.abs(run.jerk).max() for run in runs)
    figure, is_met = f"{most:.1f} m/s² and {jerk:.1f} m/s³", all(run.is_comfortable for run in runs)
    yield "All radios fail in a cruise", figure, "Comfortable", is_met


def campaign(draws: int) -> Iterator[Row]:
    """A tenth as many runs again go to a search."""
    space = Space(assignments=["agreed_braking=1.5..7", "event=none"])
    tally = draw(space, range(draws))
    tally.add(search(space, 0, draws // 10))
    runs, failed = tally.counts["runs"], tally.counts["collisions"] + tally.counts["errors"]
    yield f"The campaign, {runs:,} runs", f"{failed} collided or broke a promise", "0", not failed


def main() -> int:
    """Print the table. Returns 1 if a target is missed."""
    parser = argparse.ArgumentParser(prog="scripts/benchmark agreed", description=__doc__)
    parser.add_argument("--draws", type=int, default=1000, help="Of the campaign; 0 leaves it out")
    draws, all_met = parser.parse_args().draws, True
    print("| Test | Result | Target |\n|---|---|---|")
    for test, figure, target, is_met in itertools.chain(
        trucks(), cars(), outage(), campaign(draws) if draws > 0 else ()
    ):
        print(f"| {test} | {figure}{'' if is_met else ' (missed)'} | {target} |", flush=True)
        all_met &= bool(is_met)
    return int(not all_met)


if __name__ == "__main__":
    raise SystemExit(main())
