"""Ten `cars` on an LTE sidelink, with noisy sensors, among SUMO's human drivers."""

import numpy as np
from rides import LTE, NOISE

from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.sumo.traffic import simulate_in_traffic

FOLLOWERS, SEEDS, SECONDS = 10, range(1, 11), 300.0


def main() -> int:
    """Returns 1 after a collision."""
    print(f"{SECONDS:g} s each. Gaps and braking are the platoon's own.")
    print("| Seed | Cut-ins | Collisions | Least gap, m | Hardest braking, m/s² | Guarded |")
    print("|---|---|---|---|---|---|")
    collisions = 0
    for seed in SEEDS:
        settings = load_settings(platoon="cars", followers=FOLLOWERS, seed=seed, **LTE, **NOISE)
        run = simulate_in_traffic(settings, SECONDS)
        summary, own = summarise(run), run.speed[:, 1 : FOLLOWERS + 1]
        cut_ins = (np.diff(np.isfinite(run.position).astype(int), axis=0) > 0).sum()
        braking = -np.diff(own, axis=0).min() / settings.control.period
        guarded = summary["statuses"]["guarded"] / own.size
        collisions += summary["collisions"]
        print(
            f"| {seed} | {cut_ins} | {summary['collisions']} | "
            f"{run.least_gap()[:FOLLOWERS].min():.1f} | {braking:.1f} | {guarded:.1%} |",
            flush=True,
        )
    return int(collisions > 0)


if __name__ == "__main__":
    raise SystemExit(main())
