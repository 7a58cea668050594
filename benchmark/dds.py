"""Step latency and missed deadlines of the real node graph, by the clock."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from platoon_mpc.bringup.supervisor import installed_executables

_CASES = (
    "--leader brake",
    "--leader oscillate",
    "--platoon highway",
    "--followers 50",
    "--followers 50 --method sweep",
)


def processor_ticks() -> tuple[int, int]:
    """All of them, and those that a hypervisor gave to other guests."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return sum(ticks), ticks[7]


def measure(options: str) -> list[str]:
    """One row of the table."""
    before = processor_ticks()
    with tempfile.TemporaryDirectory() as folder:
        program = [sys.executable, str(installed_executables() / "platoon-mpc"), "ros"]
        done = subprocess.run(
            [*program, "--out", folder, *options.split()], capture_output=True, check=False
        )
        if done.returncode:
            raise SystemExit(f"`scripts/run {options}` failed:\n{done.stderr.decode()}")
        summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
    total, stolen = (now - then for now, then in zip(processor_ticks(), before, strict=True))
    missed, steps = summary["missed_deadlines"], summary["vehicle_steps"]
    return [
        f"`{options}`",
        *(f"{1e3 * summary['step_latency_s'][key]:.0f}" for key in ("median", "p99", "max")),
        f"{missed:,} of {steps:,}",
        f"{summary['max_spacing_error_m']:.3f}",
        f"{stolen / total:.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", default=_CASES, help="Options of scripts/run, quoted, one set per run"
    )
    cases = parser.parse_args().cases
    columns = "Options, median ms, 99% ms, worst ms, missed deadlines, largest error m, stolen time"
    print(f"| {columns.replace(', ', ' | ')} |\n{'|---' * 7}|")
    for options in cases:
        print(f"| {' | '.join(measure(options))} |", flush=True)


if __name__ == "__main__":
    main()
