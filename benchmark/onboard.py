"""Three `robots` on an oval over DDS, each with a network namespace and a clock of its own."""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

from onboard_rig.over_dds import isolated_command, isolated_environment

_MOST_OFFSET, _MOST_ERROR = 0.05, 0.2


def play(scenario: str, faketime: str) -> dict:
    """The figures of one scenario, by the simulated world's truth."""
    with tempfile.TemporaryDirectory() as folder:
        command, environment = isolated_command(scenario, faketime), isolated_environment()
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, check=False
        )
    if done.returncode:
        raise SystemExit(f"the scenario {scenario} failed:\n{done.stderr.decode()}")
    figures = json.loads(done.stdout.splitlines()[-1])
    if any(figures.pop("exit_codes")) and not faketime:
        raise SystemExit(f"a vehicle failed in the scenario {scenario}:\n{done.stderr.decode()}")
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--simulated", action="store_true", help="In simulated time, which suits a busy host"
    )
    faketime = ""
    if not parser.parse_args().simulated:
        found = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        if found is None:
            raise SystemExit("setting the clocks apart needs `apt install libfaketime`")
        faketime = str(found)
    laps = play("laps", faketime)
    rows = {"laps": laps, **play("mishaps", faketime)}
    for name, figures in rows.items():
        print(f"{name:16}", ", ".join(f"{key} {value:.3g}" for key, value in figures.items()))
    met = laps["offset_m"] <= _MOST_OFFSET and laps["spacing_error_m"] <= _MOST_ERROR
    met &= all(figures["least_gap_m"] > 0.0 for figures in rows.values())
    print(f"The targets were {'met' if met else 'missed'}, at a load of {os.getloadavg()[0]:.1f}.")
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
