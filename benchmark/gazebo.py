"""Spacing error and jerk of gazebo.launch.py's platoon, in the real simulator."""

import argparse
import json
import os
import tempfile
from pathlib import Path

import numpy as np
from gazebo_rig.driving import check_host, drive
from gazebo_rig.installation import UnavailableError

from platoon_mpc.results.metrics import measure
from platoon_mpc.results.saved_run import load_run
from platoon_mpc.views.lateness import BUSY

_MOST_ERROR, _MOST_JERK = 0.3, 1.0


def run_case(words: str, folder: Path) -> tuple[list[str], bool]:
    """One row of the table, and whether the run met both targets."""
    arguments = dict(word.split(":=", 1) for word in words.split())
    outcome = drive(folder, patience=None, **arguments)
    if not (outcome.out / "summary.json").exists():
        raise SystemExit(f"the run with `{words}` failed:\n{outcome.log}")
    summary = json.loads((outcome.out / "summary.json").read_text(encoding="utf-8"))
    error = summary["max_spacing_error_m"]
    jerk = measure(load_run(outcome.out, words).log)["rms_jerk_mps3"]
    met = outcome.code == 0 and error < _MOST_ERROR and jerk < _MOST_JERK
    steps = summary["vehicle_steps"]
    return [
        f"`{words}`" if words else "none",
        f"{error:.3f}",
        f"{jerk:.2f}",
        str(summary["collisions"]),
        f"{steps - summary['statuses']['optimal']:,} of {steps:,}",
        f"{np.abs(outcome.runs[-1].y).max():.2f}",
        f"{os.getloadavg()[0]:.1f}" + (", too busy" if BUSY in outcome.log else ""),
        "met" if met else "missed",
    ], met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases",
        nargs="*",
        default=[""],
        help="Arguments of gazebo.launch.py, quoted, one set per run; give files by full path",
    )
    cases = parser.parse_args().cases
    if any(":=" not in word for case in cases for word in case.split()):
        parser.error("spell each argument as in followers:=5")
    try:
        check_host()
    except UnavailableError as error:
        raise SystemExit(f"error: {error}") from None
    print(f"Targets: spacing error under {_MOST_ERROR} m, RMS jerk under {_MOST_JERK:g} m/s³\n")
    print(
        "| Arguments | largest error m | RMS jerk m/s³ | collisions | commands not optimal "
        f"| sideways drift m | load | targets |\n{'|---' * 8}|"
    )
    all_met = True
    for words in cases:
        with tempfile.TemporaryDirectory() as folder:
            row, met = run_case(words, Path(folder))
        print(f"| {' | '.join(row)} |", flush=True)
        all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
