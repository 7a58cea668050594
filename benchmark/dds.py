"""Step latency and missed deadlines of the real node graph, by the clock."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from platoon_mpc.bringup.supervisor import installed_executables

_LTE_SIDELINK = "--delay 0.015 --jitter 0.045 --loss 0.05"
_HIGHWAY = "--platoon highway --duration 10"
_TEN_CARS = f"--platoon cars {_LTE_SIDELINK} --duration 10"
_THIRTY_CARS = f"--platoon cars --followers 30 {_LTE_SIDELINK} --duration 20"
_PAPER_CASES = (
    "--leader brake",
    "--leader oscillate",
    "--platoon highway",
    "--followers 50",
    "--followers 50 --method sweep",
)
# The host's speed drifts, so the two that are compared take turns.
_TURNS = 5
_MOST_MISSED, _MOST_LATENCY_RATIO = 0.01, 1 / 3

Summary = dict[str, Any]


def processor_ticks() -> tuple[int, int]:
    """All of them, and those that a hypervisor gave to other guests."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return sum(ticks), ticks[7]


def measure(options: str) -> Summary:
    """Run the graph, and print its row of the table."""
    before = processor_ticks()
    with tempfile.TemporaryDirectory() as folder:
        program = [sys.executable, str(installed_executables() / "platoon-mpc"), "ros"]
        done = subprocess.run(
            [*program, "--out", folder, *options.split()], capture_output=True, check=False
        )
        if done.returncode:
            raise SystemExit(f"`scripts/run {options}` failed:\n{done.stderr.decode()}")
        summary: Summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
    total, stolen = (now - then for now, then in zip(processor_ticks(), before, strict=True))
    row = [
        f"`{options}`",
        *(f"{1e3 * summary['step_latency_s'][key]:.1f}" for key in ("median", "p99", "max")),
        f"{summary['missed_deadlines']:,} of {summary['vehicle_steps']:,}",
        f"{summary['max_spacing_error_m']:.3f}",
        f"{stolen / total:.0%}",
        f"{os.getloadavg()[0]:.1f}",
    ]
    print(f"| {' | '.join(row)} |", flush=True)
    return summary


def latency(turns: Sequence[Summary]) -> float:
    """The median of the turns' medians."""
    return float(statistics.median(turn["step_latency_s"]["median"] for turn in turns))


def judge() -> bool:
    """Print each target of `cars` with its figure. True if all are met."""
    turns = [(measure(_HIGHWAY), measure(_TEN_CARS)) for _ in range(_TURNS)]
    (highway, ten), thirty = zip(*turns, strict=True), [measure(_THIRTY_CARS)]
    ratio = latency(ten) / latency(highway)
    verdicts = {
        f"ten cars: {ratio:.2f} of highway's median time from tick to last command "
        f"(at most {_MOST_LATENCY_RATIO:.2f})": ratio <= _MOST_LATENCY_RATIO
    }
    for name, runs in (("ten", ten), ("thirty", thirty)):
        missed = statistics.mean(run["missed_deadlines"] / run["vehicle_steps"] for run in runs)
        figure = f"{name} cars: {missed:.2%} of deadlines missed (under {_MOST_MISSED:.0%})"
        verdicts[figure] = missed < _MOST_MISSED
    print()
    for figure, met in verdicts.items():
        print(f"{'met' if met else 'missed'}: {figure}")
    return all(verdicts.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases",
        nargs="*",
        help="Options of scripts/run, quoted, one set per run; `cars` and `highway` if left out",
    )
    parser.add_argument(
        "--long", action="store_true", help="Whole scenarios of the other presets: 15 minutes"
    )
    arguments = parser.parse_args()
    columns = "median ms, 99% ms, worst ms, missed deadlines, largest error m, stolen time, load"
    print(f"| Options | {columns.replace(', ', ' | ')} |\n{'|---' * 8}|")
    cases = [*arguments.cases, *(_PAPER_CASES if arguments.long else ())]
    for options in cases:
        measure(options)
    return 0 if cases or judge() else 1


if __name__ == "__main__":
    raise SystemExit(main())
