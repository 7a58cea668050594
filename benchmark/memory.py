"""Peak memory and processor time for one follower, with up to 500 cars passing through the lane."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

MOST_MEGABYTES = 400
_COMMAND = "-m platoon_mpc"
# Each is Python's arguments, in a folder that `write_scenario` has filled.
JOBS = {
    "run": f"{_COMMAND} run --config passing.json --out run".split(),
    "run --record": f"{_COMMAND} run --config passing.json --record --out recorded".split(),
    "report": f"{_COMMAND} report run --out report".split(),
    "report --animate": f"{_COMMAND} report run --animate --out animated".split(),
    "simulate": ["-c", "from platoon_mpc.api import *; simulate(load_settings('passing.json'))"],
}
# A process inherits its parent's peak, so the job's parent has to be small.
_METER = """import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen([sys.executable, *sys.argv[1:]]).pid, 0)
print(status, usage.ru_maxrss, usage.ru_utime + usage.ru_stime)"""


def write_scenario(folder: Path, cars: int) -> None:
    """Every 4 s a car cuts in ahead of the follower, and it cuts out 2 s later."""
    events = []
    for car in range(cars):
        time, own = 1 + 4 * car, 100 + car
        events.append({"time": time, "kind": "cut_in", "vehicle": own, "ahead_of": 1, "gap": 10})
        events.append({"time": time + 2, "kind": "cut_out", "vehicle": own})
    rows = "".join(f"{time},24\n" for time in range(4 * cars + 3))
    (folder / "cruise.csv").write_text(f"time_s,speed_mps\n{rows}")
    settings = {"preset": "cars", "platoon": {"size": 1}, "leader": {"source": "cruise.csv"}}
    (folder / "passing.json").write_text(json.dumps({**settings, "events": events}))


def measure(folder: Path, job: str | list[str]) -> tuple[float, float]:
    """The job's peak resident memory in MB, and its processor time in seconds."""
    done = subprocess.run(
        [sys.executable, "-c", _METER, *(JOBS[job] if isinstance(job, str) else job)],
        cwd=folder,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    status, kilobytes, seconds = map(float, done.stdout.splitlines()[-1].split())
    if status:
        raise RuntimeError(f"{job} failed: {done.stderr}")
    return kilobytes * 1024 / 1e6, seconds


def main() -> int:
    """Returns 1 if a job takes too much. The smallest size shows what starting up costs."""
    print(f"| Cars | {' | '.join(JOBS)} |\n|---|{'---|' * len(JOBS)}")
    for cars in (1, 250, 500):
        with tempfile.TemporaryDirectory() as name:
            write_scenario(Path(name), cars)
            figures = [measure(Path(name), job) for job in JOBS]
        cells = " | ".join(f"{size:.0f} MB, {seconds:.1f} s" for size, seconds in figures)
        print(f"| {cars} | {cells} |", flush=True)
    return int(max(size for size, _ in figures) > MOST_MEGABYTES)


if __name__ == "__main__":
    raise SystemExit(main())
