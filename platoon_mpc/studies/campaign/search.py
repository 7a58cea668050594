"""Look for collisions: by random draws, and by differential evolution on the least gap."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import differential_evolution

from platoon_mpc.studies.campaign.case import MARGIN
from platoon_mpc.studies.campaign.driving import OURS, Subject, drive
from platoon_mpc.studies.campaign.sizes import SIZES
from platoon_mpc.studies.campaign.space import PLAIN, Choices, Space
from platoon_mpc.studies.campaign.world import Array

# A gap in metres that falls short of the margin by more than rounding explains.
INSIDE_MARGIN = MARGIN - 0.01

_POPULATION = 20
_CASES_KEPT = 3
_TIE = 0.2


@dataclass
class Tally:
    """What some runs came to. ``closest`` has the least gaps, and ``errors`` the first errors."""

    subject: Subject = OURS
    counts: Counter[str] = field(default_factory=Counter)
    statuses: Counter[str] = field(default_factory=Counter)
    events: Counter[str] = field(default_factory=Counter)
    closest: list[tuple[float, Choices]] = field(default_factory=list)
    errors: list[tuple[str, Choices]] = field(default_factory=list)

    def run(self, choices: Choices) -> float:
        """Drive a case and count it. Returns its least gap, raised by any margin that is waived.

        The gap is enlarged to a car's size, so that all sizes can be ranked together.
        """
        try:
            verdict = drive(choices, self.subject)
        except Exception as error:
            # One broken run must not cost the results of all the others.
            self.add(Tally(counts=Counter(runs=1, errors=1), errors=[(repr(error), choices)]))
            return math.inf
        gap = verdict.gap + verdict.waived if verdict.gap >= 0.0 else verdict.gap
        gap /= SIZES[choices["size"]].distance
        counts = Counter(
            runs=1,
            collisions=int(verdict.gap < 0.0),
            inside_margin=int(gap < INSIDE_MARGIN),
            at_limit=int(verdict.at_limit),
        )
        events = Counter(verdict.events)
        self.add(Tally(OURS, counts, verdict.status_counts(), events, [(gap, choices)]))
        return gap

    def add(self, other: "Tally") -> None:
        """Count these runs too."""
        self.counts.update(other.counts)
        self.statuses.update(other.statuses)
        self.events.update(other.events)
        self.closest = sorted(self.closest + other.closest, key=lambda each: each[0])[:_CASES_KEPT]
        self.errors = (self.errors + other.errors)[:_CASES_KEPT]


def drawn(space: Space, seed: int) -> Choices:
    """The random case of this seed."""
    return space.at(np.random.default_rng(seed).random(len(space.free)).tolist())


def draw(space: Space, seeds: range, subject: Subject = OURS) -> Tally:
    """Drive the random case of each seed."""
    tally = Tally(subject)
    for seed in seeds:
        tally.run(drawn(space, seed))
    return tally


def search(space: Space, seed: int, runs: int, subject: Subject = OURS) -> Tally:
    """Minimise the least gap in about this many runs, starting from the best of some draws."""
    tally = Tally(subject)

    def least_gap(point: Array) -> float:
        choices = space.at(point.tolist())
        gap = tally.run(choices)
        if gap < INSIDE_MARGIN:
            return gap
        # Creeping up to the margin is harmless, so among safe runs the faster one counts as closer.
        return MARGIN + (gap - MARGIN + _TIE) / (1.0 + choices["speed"])

    # The second word keeps this stream apart from that of the draw with the same seed.
    generator = np.random.default_rng([seed, 1])
    points = generator.random((max(runs // 5, _POPULATION), len(space.free)))
    best = np.argsort([least_gap(point) for point in points], kind="stable")[:_POPULATION]
    differential_evolution(
        least_gap,
        [(0.0, 1.0)] * len(space.free),
        init=points[best],
        maxiter=max((runs - len(points)) // _POPULATION - 1, 1),
        recombination=0.3,
        tol=0.0,
        polish=False,
        seed=seed,
    )
    return tally


def reduced(choices: Choices, below: float, subject: Subject = OURS) -> Choices:
    """The case with as many choices made plain as leaves its least gap ``below`` this."""
    while True:
        before = choices
        for name in reversed(PLAIN):
            simpler = choices | {name: subject.plain[name]}
            if simpler != choices and Tally(subject).run(simpler) < below:
                choices = simpler
        if choices == before:
            return choices
