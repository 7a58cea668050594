"""Uses all of platoon_mpc.api, and writes what it finds to the folder that it is given."""

import copy
import csv
import dataclasses
import json
import pickle
import sys
from pathlib import Path

from platoon_mpc.api import InputError, Result, load_settings, run_batch, simulate, solve_step

if __name__ == "__main__":
    here, out = Path(__file__).parent, Path(sys.argv[1])
    settings = load_settings(platoon="small", followers=2, horizon=2, duration=56)
    run = simulate(settings, out=out / "run")
    time, position, speed, command, summary = dataclasses.astuple(pickle.loads(pickle.dumps(run)))
    own = Result(time[:3], position[:3], speed[:3], command=command[:3], summary=summary)
    traffic = copy.deepcopy(simulate(load_settings(here / "traffic.yaml")))
    found = {
        "files": sorted(file.name for file in (out / "run").iterdir()),
        "fields": list(dataclasses.asdict(run)),
        "last": [time[-1], *position[-1], *speed[-1], *command[-1]],
        "error": summary["max_spacing_error_m"],
        "own": dataclasses.replace(own, summary={}).position.tolist(),
        "present": (traffic.position > -1e9).sum(axis=0).tolist(),
        "plans": solve_step(settings, [0, -52, -101], [25, 25, 24], -1).tolist(),
    }
    run.speed[0, 0] = 1.0
    found["edited"] = run.speed[0, 0]
    try:
        run.speed = speed
    except dataclasses.FrozenInstanceError:
        found["frozen"] = True
    try:
        load_settings(horizon=0)
    except InputError as error:
        found["refused"] = isinstance(error, ValueError)
    with run_batch(here / "study.yaml", out / "batch", workers=1).open() as file:
        found["batch"] = [float(row["max_spacing_error_m"]) for row in csv.DictReader(file)]
    (out / "found.json").write_text(json.dumps(found, indent=1) + "\n")
