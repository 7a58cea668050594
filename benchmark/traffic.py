"""`cars` in open traffic: the example's manoeuvres, cut-ins, and SUMO's human drivers."""

from pathlib import Path

import numpy as np
from rides import LTE, NOISE, drive

from platoon_mpc.results.recording import Recording
from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.sim.sumo.traffic import simulate_in_traffic

FOLLOWERS, SEEDS, SECONDS = 10, range(1, 11), 300.0
EXAMPLE = Path(__file__).parents[1] / "config" / "open_traffic.yaml"
# Pairs of the platoon's speed and of how much slower the stranger is, in m/s.
_CLOSING = ((24, 1), (24, 3), (8, 4), (16, 6), (30, 9), (16, 16), (33, 20))


def print_extremes(title: str, runs: list[Recording]) -> int:
    """Of the vehicles that our controller drives. Returns the number of collisions."""
    logs = [run.log() for run in runs]
    gap = min(np.nanmin(log.gap[log.controlled]) for log in logs)
    braking = -min(np.nanmin(log.acceleration[log.controlled]) for log in logs)
    collisions = sum(len(log.collided) for log in logs)
    print(f"{title}: {collisions} collisions, gap {gap:.2f} m, braking {braking:.2f} m/s²")
    return collisions


def example() -> int:
    runs = [simulate(load_settings(EXAMPLE, seed=seed)) for seed in SEEDS]
    collisions = print_extremes(EXAMPLE.name, runs)
    for same in zip(*(run.manoeuvres for run in runs), strict=True):
        took = [each.ended_s - each.requested_s for each in same if each.outcome == "completed"]
        print(f"  {same[0].kind}: {len(took)} completed, within {max(took, default=np.nan):.1f} s")
    return collisions


def cut_ins() -> int:
    """On a perfect radio, and for each seed on an LTE sidelink with noise."""
    gentle, closest = [], []
    for faults in ({}, *({"seed": seed, **LTE, **NOISE} for seed in SEEDS)):
        event = {"time": 5, "kind": "cut_in", "vehicle": 90}
        for driver in ("steady", "human"):
            config = {"events": [event | {"ahead_of": 2, "gap": 9, "driver": driver}]}
            gentle.append(drive(((0, 24), (40, 24)), config, followers=4, **faults))
        for speed, closing in _CLOSING:
            gap = closing * (closing / 12 + 0.35)
            stranger = {"ahead_of": 1, "gap": gap, "speed": speed - closing, "driver": "steady"}
            # Follower 1 is at the speed limit, so it cannot close the hole that the stranger takes.
            platoon = {"followers": [{"start_spacing": gap + 40}, {}, {}, {}], "max_speed": speed}
            config = {"events": [event | stranger], "platoon": platoon}
            closest.append(drive(((0, speed), (15, speed)), config, **faults))
    return print_extremes("Cut-in 9 m ahead", gentle) + print_extremes("UN R157's limit", closest)


def among_drivers() -> int:
    print(f"In SUMO, {SECONDS:g} s each. Gaps and braking are the platoon's own.")
    print("| Seed | Cut-ins | Collisions | Least gap, m | Hardest braking, m/s² | Guarded |")
    print("|---|---|---|---|---|---|")
    collisions = 0
    for seed in SEEDS:
        settings = load_settings(platoon="cars", followers=FOLLOWERS, seed=seed, **LTE, **NOISE)
        run = simulate_in_traffic(settings, SECONDS)
        summary, own = summarise(run), run.speed[:, 1 : FOLLOWERS + 1]
        entered = (np.diff(np.isfinite(run.position).astype(int), axis=0) > 0).sum()
        braking = -np.diff(own, axis=0).min() / settings.control.period
        guarded = summary["statuses"]["guarded"] / own.size
        collisions += summary["collisions"]
        print(
            f"| {seed} | {entered} | {summary['collisions']} | "
            f"{run.least_gap()[:FOLLOWERS].min():.1f} | {braking:.1f} | {guarded:.1%} |",
            flush=True,
        )
    return collisions


def main() -> int:
    """Returns 1 after a collision."""
    return int(example() + cut_ins() + among_drivers() > 0)


if __name__ == "__main__":
    raise SystemExit(main())
