"""Time and peak memory of whole `platoon-mpc run` processes, output files included."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

_CASES = (
    "--followers 1000 --horizon 5",
    "--followers 1000 --horizon 5 --method sweep",
    "--duration 1500",
    "--duration 15000",
)


def run(options: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, "-m", "platoon_mpc", "run", *options.split()],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"`platoon-mpc run {options}` failed")
        return time.perf_counter() - began, usage.ru_maxrss / 1e3


def main() -> None:
    # The first run may have to compile.
    seconds, megabytes = zip(*[run("") for _ in range(6)][1:], strict=True)
    print("| Options | Seconds | Peak MB |\n|---|---|---|")
    print(f"| none (median of 5) | {statistics.median(seconds):.2f} | {max(megabytes):.0f} |")
    for options in _CASES:
        print("| `{}` | {:.1f} | {:.0f} |".format(options, *run(options)), flush=True)


if __name__ == "__main__":
    main()
