"""How far a run's commands were from the central optimum, found afterwards from its recording.

The optimum of a step is for the state that the run really had, and the leader's true acceleration.
So the distance holds whatever kept a command from it: loose tolerances, lost messages, noise.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from platoon_mpc.control.messages import Measurement, located
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.results.recording import Recording
from platoon_mpc.support.interrupts import StopRequest
from platoon_mpc.support.progress import ProgressBar
from platoon_mpc.support.types import Array

# Below this norm in m/s² the optimum counts as zero, and has no relative error.
_ZERO = 1e-6


def optimal_steps(run: Recording) -> Iterator[list[float]]:
    """The followers' optimal commands at each step of the run."""
    # cvxpy takes a second to import.
    from platoon_mpc.control.methods.central.solver import CentralSolver

    solver = CentralSolver(run.settings, bool(run.latency) and not run.settings.run.lockstep)
    road = road_of(run.settings)
    for step in range(run.steps):
        rows = run.rows_at(step)
        speed, command = rows["speed"].tolist(), rows["command"].tolist()
        sensed = list(map(Measurement, speed[1:], (-np.diff(rows["position"])).tolist(), speed))
        sensed = [
            located(it, road, at) for it, at in zip(sensed, rows["position"][1:], strict=True)
        ]
        yield [decision.command for decision in solver.advise(step, sensed, command[0])]
        solver.apply(step, command[1:])


def check_optimality(run: Recording) -> Array:
    """Optimal commands indexed [step, follower], with progress. Ctrl-C leaves out later steps."""
    rows, progress = [], ProgressBar(run.steps, "steps")
    signals_before = StopRequest.signals
    for commands in optimal_steps(run):
        rows.append(commands)
        progress.update(len(rows), "checked against the central optimum")
        if StopRequest.signals > signals_before:
            break
    progress.close()
    return np.array(rows)


def optimality_figures(run: Recording, optimal: Array) -> dict[str, Any]:
    """The `optimality` entry of summary.json. A step's distance is its worst follower's."""
    error = run.command[: len(optimal), 1:] - optimal
    distance, size = np.abs(error).max(axis=1), np.linalg.norm(optimal, axis=1)
    relative = np.linalg.norm(error, axis=1)[size > _ZERO] / size[size > _ZERO]
    step, place = np.unravel_index(np.abs(error).argmax(), error.shape)
    return {
        "steps": len(optimal),
        "distance_mps2": {"median": float(np.median(distance)), "max": float(distance.max())},
        "worst": {
            "time_s": float(run.time[step]),
            "id": run.settings.platoon.followers[place].id,
        },
        "relative_error": mean_and_variance(relative) if len(relative) else None,
    }


def mean_and_variance(values: Array) -> dict[str, float]:
    """The two figures that the paper gives of a series."""
    return {"mean": float(values.mean()), "variance": float(values.var())}
