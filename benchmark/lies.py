"""How soon a lie is noticed, whether honest driving raises alarms, and stops under both faults."""

import argparse
import sys

import numpy as np
from faulty_runs import FLEETS, Fleet, honest, seconds_to_notice, spells, stop_under_faults

_SECONDS_OF_A_RUN, _TARGET = 600.0, 2.0
# One honest run in so many has cut-ins.
_WITH_STRANGERS = 5


def false_alarms(fleet: Fleet, hours: float) -> int:
    alarms, runs = 0, round(3600.0 * hours / _SECONDS_OF_A_RUN)
    for seed in range(runs):
        found = spells(honest(fleet, _SECONDS_OF_A_RUN, seed, not seed % _WITH_STRANGERS))
        alarms += len(found)
        for spell in found:
            print(f"  seed {seed}: {spell}")
    print(f"{fleet.preset}: {alarms} false alarms in {runs * _SECONDS_OF_A_RUN / 3600.0:.3g} h")
    return alarms


def late_alarms(fleet: Fleet, draws: int) -> int:
    late = 0
    for in_waves, where in ((False, "a cruise"), (True, "stop-and-go")):
        took = np.array([seconds_to_notice(fleet, seed, in_waves) for seed in range(draws)])
        late += (missed := int((took > _TARGET + 1e-9).sum()))
        print(
            f"{fleet.preset}: 2 m/s² in {where} is noticed after a median of "
            f"{np.median(took):.2f} s, and {took.max():.2f} s at most; {missed} of {draws} late"
        )
    return late


def collisions(fleet: Fleet, draws: int) -> int:
    gaps = np.array([stop_under_faults(fleet, seed).least_gap().min() for seed in range(draws)])
    collided = int((gaps <= 0.0).sum())
    print(f"{fleet.preset}: {collided} of {draws} stops collide; least gap {gaps.min():.2f} m")
    return collided


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=10.0, help="of honest driving, per preset")
    parser.add_argument("--draws", type=int, default=200, help="of lies and of stops, likewise")
    options = parser.parse_args()
    misses = sum(
        false_alarms(fleet, options.hours)
        + late_alarms(fleet, options.draws)
        + collisions(fleet, options.draws)
        for fleet in FLEETS.values()
    )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
