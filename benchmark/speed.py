"""A whole closed-loop step beside the last release's, and beside one solve of the best peer.

All take turns within one run, and the medians of their turns are compared.
"""

import argparse
import contextlib
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from peers import Peer

from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import Simulation

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "d72ca22"
_CARS = {"platoon": "cars", "delay": 0.015, "jitter": 0.045, "loss": 0.05, "duration": 60}

Timer = Callable[..., list[float]]


@contextlib.contextmanager
def timer(checkout: Path) -> Iterator[Timer]:
    """A function from options to the seconds of a step and the peak MB, in a process of its own."""
    with subprocess.Popen(
        [sys.executable, ROOT / "benchmark" / "turns.py"],
        env={**os.environ, "PYTHONPATH": str(checkout)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as child:

        def time_step(**options: Any) -> list[float]:
            print(json.dumps(options), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())

        yield time_step


def last_release() -> Path:
    """Its source, from this clone's history. The folder stays, and with it numba's cache."""
    folder = ROOT / ".workspace" / f"release-{RELEASE}"
    if not folder.exists():
        archive = ["git", "-C", ROOT, "archive", RELEASE, "platoon_mpc"]
        source = subprocess.run(archive, stdout=subprocess.PIPE, check=True).stdout
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", folder], input=source, check=True)
    return folder


def peer_timer() -> Callable[[], float]:
    """The mean seconds of the compiled peer's solves, and of nothing else, over `brake`."""
    settings = load_settings(horizon=5)
    motion = leader_motion(settings)
    # CasADi compiles in the working folder.
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        peer = Peer(settings, "sqp-daqp", compiled=True)
        os.chdir(ROOT)

    def time_solve() -> float:
        peer.seconds = 0.0
        run = Simulation(settings, motion, lambda _: peer).run()
        if abs(run.spacing_error[-1, -1]) > 0.1:
            raise SystemExit("the peer did not hold the platoon together")
        return peer.seconds / run.steps

    return time_solve


def medians(cases: dict[str, Callable[[], float]], turns: int) -> dict[str, float]:
    """The first turn only warms up."""
    rows = [[case() for case in cases.values()] for _ in range(turns + 1)][1:]
    return dict(zip(cases, map(statistics.median, zip(*rows, strict=True)), strict=True))


def show(name: str, value: float, target: float) -> None:
    verdict = "met" if value <= target else "not met"
    print(f"| {name} | {value:.3g} | {target:g} | {verdict} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=15)
    turns = parser.parse_args().turns
    with timer(ROOT) as ours, timer(last_release()) as released:
        seconds = medians(
            {
                "peer": peer_timer(),
                "sweep": lambda: ours(method="sweep", horizon=5)[0],
                "released sweep": lambda: released(method="sweep", horizon=5)[0],
                "scp-dr": lambda: ours(horizon=5)[0],
                "released scp-dr": lambda: released(horizon=5)[0],
                "cars": lambda: ours(**_CARS)[0],
                "released cars": lambda: released(**_CARS)[0],
            },
            turns,
        )
        print(f"Python {platform.python_version()}, ten followers, medians of {turns} turns")
        print(", ".join(f"{name} {1e6 * value:.0f} µs" for name, value in seconds.items()))
        print("\n| Figure | Measured | At most | |\n|---|---|---|---|")
        for name in ("sweep", "scp-dr", "cars"):
            ratio = seconds[name] / seconds[f"released {name}"]
            show(f"A step of `{name}` over the last release's", ratio, 0.7 if name == "cars" else 1)
        for name in ("sweep", "scp-dr"):
            show(f"A step of `{name}` over the peer's solve", seconds[name] / seconds["peer"], 0.5)
        long = {**_CARS, "followers": 1000}
        scale = medians(
            {"ten": lambda: ours(**_CARS)[0], "thousand": lambda: ours(**long)[0]}, turns=3
        )
        show("A step of 1,000 `cars` over one of ten", scale["thousand"] / scale["ten"], 110)
        show("A step of 1,000 `cars` over its period", scale["thousand"] / 0.1, 1)
        show("Peak memory with 1,000 `cars`, in MB", ours(**_CARS)[1], 1000)


if __name__ == "__main__":
    main()
