"""A run's figures, as saved in summary.json and as told to the user."""

from typing import Any

import numpy as np

from platoon_mpc.control.messages import Status
from platoon_mpc.model.gap import gap
from platoon_mpc.results.optimality import check_optimality, optimality_figures
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.loading import settings_values
from platoon_mpc.settings.schema import vehicle_lengths
from platoon_mpc.support.types import Array

FORMAT = 1


def summarise(run: Recording) -> dict[str, Any]:
    """The contents of summary.json, for a run of at least one step. docs/output.md lists them."""
    return summary_with(run, check_optimality(run) if run.settings.run.check_optimality else None)


def summary_with(run: Recording, optimal: Array | None) -> dict[str, Any]:
    """:func:`summarise`, given the optimal commands or None."""
    followers, effort = run.settings.platoon.followers, run.effort
    least, error = run.least_spacing(), np.abs(run.spacing_error)
    least_gap = gap(least, np.array(vehicle_lengths(run.settings.platoon)[:-1]))
    collided = run.reported_collisions.union(
        car.id for car, room in zip(followers, least_gap, strict=True) if room < 0.0
    )
    statuses = np.bincount(effort["status"].ravel(), minlength=len(Status))
    summary = {
        "format": FORMAT,
        "complete": run.complete,
        "duration_s": float(run.time[-1]),
        "collisions": len(collided),
        "collided_vehicles": sorted(collided),
        "min_spacing_m": float(least.min()),
        "min_gap_m": float(least_gap.min()),
        "max_spacing_error_m": float(error.max()),
        "final_spacing_error_m": float(error[-1].max()),
        "missed_deadlines": int(effort["late"].sum()),
        "fallback_steps": int(effort["alone"].sum()),
        "vehicle_steps": int(effort.size),
        "statuses": {status.name.lower(): int(statuses[status]) for status in Status},
        "dropped_messages": int(effort["dropped"].sum()),
        "messages_per_vehicle_step": _median_and_max(effort["messages"]),
        "rounds_per_step": _median_and_max(effort["rounds"].max(axis=1)),
    }
    if run.latency:
        summary["step_latency_s"] = {
            **_median_and_max(np.array(run.latency)),
            "p99": float(np.percentile(run.latency, 99)),
        }
    if optimal is not None:
        summary["optimality"] = optimality_figures(run, optimal)
    return {**summary, "settings": settings_values(run.settings)}


def _median_and_max(values: np.ndarray) -> dict[str, float]:
    return {"median": float(np.median(values)), "max": values.max().item()}


def describe(summary: dict[str, Any]) -> str:
    """A few lines for the terminal."""
    messages = summary["messages_per_vehicle_step"]
    collided = ", ".join(map(str, summary["collided_vehicles"]))
    unusual = [
        f"{count} {name}"
        for name, count in summary["statuses"].items()
        if count and name != "optimal"
    ]
    lines = {
        "collisions": f"{summary['collisions']}" + (f" (vehicles {collided})" if collided else ""),
        "least spacing": f"{summary['min_spacing_m']:.2f} m",
        "least gap": f"{summary['min_gap_m']:.2f} m",
        "largest spacing error": f"{summary['max_spacing_error_m']:.3f} m",
        "missed deadlines": f"{summary['missed_deadlines']} of {summary['vehicle_steps']}",
        "fallback steps": summary["fallback_steps"],
        "messages per vehicle and step": f"median {messages['median']:g}, most {messages['max']}",
    }
    if unusual:
        lines["commands not plainly optimal"] = ", ".join(unusual)
    if "step_latency_s" in summary:
        latency = summary["step_latency_s"]
        lines["time to the last command"] = (
            f"median {1e3 * latency['median']:.0f} ms, "
            f"99th percentile {1e3 * latency['p99']:.0f} ms"
        )
    if "optimality" in summary:
        lines["distance from the optimum"] = _describe_optimality(summary["optimality"])
    heading = f"{'Drove' if summary['complete'] else 'Stopped after'} {summary['duration_s']:g} s"
    return "\n".join([heading, *(f"  {name:<31}{value}" for name, value in lines.items())])


def _describe_optimality(figures: dict[str, Any]) -> str:
    distance, worst = figures["distance_mps2"], figures["worst"]
    return (
        f"median {distance['median']:.1e}, most {distance['max']:.1e} m/s² "
        f"(vehicle {worst['id']} at {worst['time_s']:g} s; {figures['steps']} steps checked)"
    )


def exit_code(summary: dict[str, Any]) -> int:
    """0 for a whole run with no collision, else 1."""
    return 0 if summary["complete"] and not summary["collisions"] else 1
