"""Every solver on the same problems, in one process."""

import argparse
import ctypes
import gc
import itertools
import os
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peers import PEERS, Peer

from platoon_mpc.control.controller import Output
from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.network import Network
from platoon_mpc.sim.runner import Solver
from platoon_mpc.sim.simulation import make_solver, simulate

SOLVERS = ("sweep", "scp-dr", "paper", "central", *PEERS)
# Above these numbers of unknowns, setting up or solving takes minutes.
_MOST_UNKNOWNS = {"paper": 100, "central": 1000, "sqp-daqp": 1000, "ipopt": 5000, "fatrop": 5000}
_SECONDS_PER_CASE = 5.0
_HEADER_BYTES = 36
# Seconds and m/s. The second leader outruns the engines, and then the safety distance outgrows Δ.
_LEADERS = {
    "free": ((0, 2, 6, 12, 20, 24), (25, 25, 17, 17, 23, 23)),
    "active": ((0, 2, 4, 12, 15, 24), (25, 25, 27.6, 27.6, 23, 23)),
}
_SPACINGS = {"free": 60.0, "active": 53.0}


class Step(NamedTuple):
    measurements: list[Measurement]
    announced: float
    optimum: np.ndarray


class HopCounter(Network):
    """Finds the longest chain of messages of which each had to wait for the one before."""

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        self.depths: dict[int, int] = defaultdict(int)
        self._stamps: dict[tuple[int, int, int], int] = {}
        return super().decide(step, measurements, announced)

    def _deliver(self) -> None:
        while self._arrived:
            message = self._arrived.popleft()
            stamp = self._stamps.get((message.sender, message.receiver, message.round), 0)
            self.depths[message.receiver] = max(self.depths[message.receiver], stamp + 1)
            self._handle(message.receiver, self.controllers[message.receiver].receive(message))

    def _handle(self, own_id: int, output: Output) -> None:
        for message in output[0]:
            self._stamps[own_id, message.receiver, message.round] = self.depths[own_id]
        super()._handle(own_id, output)


def case_settings(n: int, p: int, regime: str, method: str, **control: float) -> Settings:
    return load_settings(
        {"control": control}, followers=n, horizon=p, spacing=_SPACINGS[regime], method=method
    )


def problems(n: int, p: int, regime: str) -> list[Step]:
    """The steps of a closed loop, solved a thousand times more tightly than by default."""
    settings = case_settings(n, p, regime, "sweep", tolerance=1e-8)
    leader = Trace(*(np.array(values, dtype=float) for values in _LEADERS[regime]))
    run = simulate(settings, sample_trace(leader, settings))
    return [
        Step(list(map(Measurement, speed[1:], spacing, speed)), command[0], np.array(command[1:]))
        for speed, spacing, command in zip(
            run.speed.tolist(), run.spacing.tolist(), run.command.tolist(), strict=True
        )
    ]


def resident_megabytes() -> float:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def make(name: str, n: int, p: int, regime: str) -> Solver:
    settings = case_settings(n, p, regime, "sweep" if name in PEERS else name)
    return Peer(settings, name) if name in PEERS else make_solver(settings)


def measure(name: str, n: int, p: int, regime: str, steps: list[Step]) -> list[str]:
    """One row of the table. A slow solver gets as many of the steps as fit, and at least six."""
    before = resident_megabytes()
    solver = make(name, n, p, regime)
    solver.decide(0, *steps[0][:2])
    seconds: list[float] = []
    error, messages, sizes = 0.0, [0], [0]
    for number, step in enumerate(steps[1:], 1):
        began = time.perf_counter()
        decisions = solver.decide(number, step.measurements, step.announced)
        seconds.append(time.perf_counter() - began)
        error = max(error, np.abs([each.command for each in decisions] - step.optimum).max())
        messages.append(max(each.messages for each in decisions))
        sizes.append(max(_HEADER_BYTES * each.messages + 8 * each.numbers for each in decisions))
        if sum(seconds) > _SECONDS_PER_CASE and number >= 6:
            break
    memory = max(resident_megabytes() - before, 0.0)
    traffic = ["", "", ""]
    if isinstance(solver, Network):
        counter = HopCounter(case_settings(n, p, regime, name))
        busiest = int(np.argmax(messages))
        for number in range(max(busiest - 1, 0), busiest + 1):
            counter.decide(number, *steps[number][:2])
        traffic = [f"{max(messages):,}", f"{max(sizes):,}", f"{max(counter.depths.values()):,}"]
    times = [f"{1e3 * value:,.2f}" for value in np.percentile(seconds, [50, 99, 100])]
    return [str(n), str(p), regime, name, *times, f"{error:.0e}", *traffic, f"{memory:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--followers", type=int, nargs="*", default=[10, 100, 1000])
    parser.add_argument("--horizons", type=int, nargs="+", default=[1, 5, 20])
    parser.add_argument("--solvers", choices=SOLVERS, nargs="+", default=SOLVERS)
    chosen = parser.parse_args()
    # Libraries are loaded now, so that none counts toward the memory of its first case.
    for name in chosen.solvers:
        make(name, 2, 2, "free").decide(0, *problems(2, 2, "free")[0][:2])
    columns = "n, p, limits, solver, median ms, 99% ms, worst ms, error, messages, bytes, hops, MB"
    print(f"\n| {columns.replace(', ', ' | ')} |\n{'|---' * 12}|")
    for n, p, regime in itertools.product(chosen.followers, chosen.horizons, _LEADERS):
        steps = problems(n, p, regime)
        for name in chosen.solvers:
            if n * p <= _MOST_UNKNOWNS.get(name, n * p):
                print(f"| {' | '.join(measure(name, n, p, regime, steps))} |", flush=True)


if __name__ == "__main__":
    main()
