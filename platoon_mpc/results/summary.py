"""A run's figures, as saved in summary.json and as told to the user."""

import dataclasses
from collections import Counter
from typing import Any

import numpy as np

from platoon_mpc.control.messages import Status
from platoon_mpc.results.distrust import describe_distrust
from platoon_mpc.results.fuel import describe_fuel, parting_warnings, road_figures
from platoon_mpc.results.log import Log
from platoon_mpc.results.metrics import over
from platoon_mpc.results.optimality import check_optimality, optimality_figures
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.ride import time_outside_comfort
from platoon_mpc.results.road_log import road_log
from platoon_mpc.results.spacing import largest
from platoon_mpc.settings.loading import settings_values
from platoon_mpc.support.text import listing, printable
from platoon_mpc.support.types import Array

# A run with neither events nor human drivers is saved as format 1.
FORMAT = 2
_OF_VEHICLES = ("id", "name", "driver", "length", "drag", "rolling")
_EFFORT = ("status", "late", "alone", "dropped", "messages")
_MOST_MANOEUVRES_TOLD = 12


def summarise(run: Recording) -> dict[str, Any]:
    """The contents of summary.json, for a run of at least one step. docs/output.md lists them."""
    return summary_with(run, check_optimality(run) if run.settings.run.check_optimality else None)


def summary_with(run: Recording, optimal: Array | None) -> dict[str, Any]:
    """:func:`summarise`, given the optimal commands or None."""
    log = road_log(run)
    (least, least_gap), error = log.least_room, np.abs(log.rows["spacing_error"])
    collided, controlled = log.collided, log.controlled
    effort = {name: log.rows[name][controlled] for name in _EFFORT}
    statuses = np.bincount(effort["status"], minlength=len(Status))
    outside = time_outside_comfort(log)
    summary = {
        "format": FORMAT if run.has_traffic else 1,
        "complete": run.complete,
        "duration_s": float(log.time[-1]),
        "collisions": len(collided),
        "collided_vehicles": collided,
        "min_spacing_m": over(least, np.min),
        "min_gap_m": over(least_gap, np.min),
        "max_spacing_error_m": largest(error),
        "final_spacing_error_m": largest(error[log.at(run.steps - 1)]),
        "time_outside_comfort_s": outside.pop("any"),
        "time_beyond_limit_s": outside,
        "missed_deadlines": int(effort["late"].sum()),
        "fallback_steps": int(effort["alone"].sum()),
        "vehicle_steps": int(controlled.sum()),
        "statuses": {status.name.lower(): int(statuses[status]) for status in Status},
        "dropped_messages": int(effort["dropped"].sum()),
        "messages_per_vehicle_step": _median_and_max(effort["messages"]),
        "rounds_per_step": _median_and_max(log.by_step(np.maximum, log.rows["rounds"])),
        **road_figures(run, log),
    }
    if (spells := run.distrust.spells(run.steps)) or run.settings.faults.lies:
        summary["distrust"] = spells
    if run.guarantee_void:
        summary["guarantee_void"] = run.guarantee_void
    if run.settings.control.controller:
        summary["controller"] = {
            "name": str(run.settings.control.controller),
            "guard": run.settings.safety.guard,
            "guard_steps": int(statuses[Status.GUARDED]),
            "failed_steps": int(statuses[Status.SOLVER_FAILED]),
            "failed": failed_in_most_steps(log),
        }
    if run.has_traffic:
        summary |= _traffic(run, log)
    if run.latency:
        summary["step_latency_s"] = {
            **_median_and_max(np.array(run.latency)),
            "p99": float(np.percentile(run.latency, 99)),
        }
    if optimal is not None:
        summary["optimality"] = optimality_figures(run, optimal)
    return {**summary, "settings": settings_values(run.settings)}


def _traffic(run: Recording, log: Log) -> dict[str, Any]:
    of_members = log.least_room[1][log.sum_by_follower(log.controlled) > 0]
    cut_short: dict[str, Any] = {
        "ended_s": float(run.time[-1]),
        "outcome": "aborted",
        "reason": "the run ended",
    }
    return {
        "min_member_gap_m": over(of_members, np.min),
        "manoeuvres": [
            dataclasses.asdict(each if each.outcome else dataclasses.replace(each, **cut_short))
            for each in sorted(run.manoeuvres, key=lambda each: each.requested_s)
        ],
        "skipped_events": [*run.skipped_events, *_too_late(run)],
        "vehicles": [
            {**{key: getattr(car, key) for key in _OF_VEHICLES}, "steps": steps}
            for car, steps in zip(
                run.followers,
                np.bincount(log.rows["vehicle"], minlength=len(log.bodies))[1:].tolist(),
                strict=True,
            )
        ],
    }


def _too_late(run: Recording) -> list[str]:
    end, events = float(run.time[-1]), run.settings.events
    late = [f"events[{index}]" for index, event in enumerate(events) if event.time > end + 1e-9]
    if not (late and run.complete):
        return []
    return [f"the run ended at {end:g} s, before {listing(late, 4)}; raise --duration"]


def _median_and_max(values: np.ndarray) -> dict[str, float]:
    if not values.size:
        return {"median": 0.0, "max": 0}
    return {"median": float(np.median(values)), "max": values.max().item()}


def describe(summary: dict[str, Any]) -> str:
    """A few lines for the terminal."""
    messages = summary["messages_per_vehicle_step"]
    own = summary.get("min_member_gap_m", summary["min_gap_m"])
    collided = ", ".join(map(str, summary["collided_vehicles"]))
    unusual = [
        f"{count} {name}"
        for name, count in summary["statuses"].items()
        if count and name != "optimal"
    ]
    lines = {
        "collisions": f"{summary['collisions']}" + (f" (vehicles {collided})" if collided else ""),
        "least spacing": _metres(summary["min_spacing_m"]),
        "least gap": _metres(summary["min_gap_m"]),
        # Told only if a stranger or a human driver came closer than any controller did.
        **({} if own == summary["min_gap_m"] else {"least gap of a member": _metres(own)}),
        "largest spacing error": f"{summary['max_spacing_error_m']:.3f} m",
        "time outside comfort limits": _describe_comfort(summary),
        "missed deadlines": f"{summary['missed_deadlines']} of {summary['vehicle_steps']}",
        "fallback steps": summary["fallback_steps"],
        "messages per vehicle and step": f"median {messages['median']:g}, most {messages['max']}",
        **describe_fuel(summary),
    }
    if unusual:
        lines["commands not plainly optimal"] = ", ".join(unusual)
    if "controller" in summary:
        lines |= _describe_controller(summary["controller"], summary["vehicle_steps"])
    if "step_latency_s" in summary:
        latency = summary["step_latency_s"]
        lines["time to the last command"] = (
            f"median {1e3 * latency['median']:.0f} ms, "
            f"99th percentile {1e3 * latency['p99']:.0f} ms"
        )
    if "optimality" in summary:
        lines["distance from the optimum"] = _describe_optimality(summary["optimality"])
    heading = f"{'Drove' if summary['complete'] else 'Stopped after'} {summary['duration_s']:g} s"
    rows = [*lines.items(), *_describe_manoeuvres(summary.get("manoeuvres", []))]
    rows += describe_distrust(summary.get("distrust", []))
    warnings = [f"warning: {note}" for note in summary.get("skipped_events", [])]
    warnings += [f"warning: {note}" for note in parting_warnings(summary)]
    if summary["collisions"]:
        warnings += [f"warning: {reason}" for reason in summary.get("guarantee_void", [])]
    if failure := controller_failure(summary):
        warnings.append(f"The run has failed: {failure}")
    return "\n".join([heading, *(f"  {name:<30} {value}" for name, value in rows), *warnings])


def _metres(value: float | None) -> str:
    return "none" if value is None else f"{value:.2f} m"


def _describe_comfort(summary: dict[str, Any]) -> str:
    beyond = [f"{name} {time:g} s" for name, time in summary["time_beyond_limit_s"].items() if time]
    detail = f" for the worst follower ({listing(beyond)})" if beyond else ""
    return f"{summary['time_outside_comfort_s']:g} s{detail}"


def _describe_controller(controller: dict[str, Any], steps: int) -> dict[str, str]:
    lines = {"controller": printable(controller["name"], 200)}
    if controller["guard"]:
        lines["the guard stepped in"] = f"{controller['guard_steps']} of {steps} steps"
    else:
        lines["the guard"] = "off"
    if controller["failed_steps"]:
        lines["the controller failed"] = f"{controller['failed_steps']} steps"
    return lines


def _describe_manoeuvres(manoeuvres: list[dict[str, Any]]) -> list[tuple[str, str]]:
    if len(manoeuvres) > _MOST_MANOEUVRES_TOLD:
        counts = Counter(each["outcome"] for each in manoeuvres)
        return [("manoeuvres", ", ".join(f"{count} {name}" for name, count in counts.items()))]
    return [
        (
            f"{each['kind']} of {each['vehicle']} at {each['requested_s']:g} s",
            f"{each['outcome']} after {each['ended_s'] - each['requested_s']:.1f} s"
            + (f": {each['reason']}" if each["reason"] else ""),
        )
        for each in manoeuvres
    ]


def _describe_optimality(figures: dict[str, Any]) -> str:
    distance, worst = figures["distance_mps2"], figures["worst"]
    return (
        f"median {distance['median']:.1e}, most {distance['max']:.1e} m/s² "
        f"(vehicle {worst['id']} at {worst['time_s']:g} s; {figures['steps']} steps checked)"
    )


def failed_in_most_steps(log: Log) -> bool:
    """Whether the controllers failed in over half of the steps in which they had a measurement."""
    statuses = log.rows["status"][log.controlled]
    failed, tried = statuses == Status.SOLVER_FAILED, statuses < Status.NO_MEASUREMENT
    return bool(2 * failed.sum() > tried.sum())


def controller_failure(summary: dict[str, Any]) -> str:
    """Why the run says nothing about the user's controller, or nothing if it does."""
    if not summary.get("controller", {}).get("failed"):
        return ""
    return (
        f"the controller failed in {summary['controller']['failed_steps']} of "
        f"{summary['vehicle_steps']} steps, so the figures are mostly those of ours"
    )


def failures_of(summary: dict[str, Any]) -> list[str]:
    """What makes the run no success, each to follow "the run"."""
    failures = []
    if collided := summary["collided_vehicles"]:
        failures.append(f"had a collision (vehicles {listing(list(map(str, collided)))})")
    if controller_failure(summary):
        failures.append("had a controller that failed in most steps")
    if not summary["complete"]:
        failures.append(f"is incomplete, ending after {summary['duration_s']:g} s")
    return failures
