"""An analysis as files, and as told to the user."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.studies.stability.analysis import Analysis
from platoon_mpc.support.files import whole_file, write_json
from platoon_mpc.support.tables import aligned, spread
from platoon_mpc.support.types import Array
from platoon_mpc.views.saving import save_picture

ANALYSIS_FILES = ("analysis.json", "closed_loop.csv", "gains.csv", "stability.png")

_MOST_LISTED, _MOST_SHOWN = 5, 12
_SUBJECTS = {
    "A.1": "connected graph with the chain",
    "A.2": "vehicles and leader",
    "A.3": "weights",
}


def save_analysis(analysis: Analysis, folder: Path) -> None:
    """Write :data:`ANALYSIS_FILES`. An unstable loop has no gains, so gains.csv has no rows."""
    ids, loop = analysis.values["ids"], analysis.without_drag
    write_json(folder / "analysis.json", analysis.values)
    states = [f"{block}_{own_id}" for block in loop.blocks for own_id in ids]
    _write_matrix(folder / "closed_loop.csv", states, loop.A)
    names = ["frequency_radps", *(f"gain_{own_id}" for own_id in ids)]
    rows = np.empty((0, len(names)))
    if analysis.gains is not None:
        rows = np.column_stack((analysis.frequencies, analysis.gains))
    _write_matrix(folder / "gains.csv", names, rows)
    save_picture(folder / "stability.png", "studies.stability.plots:draw_analysis", analysis)


def describe_analysis(values: dict[str, Any]) -> str:
    """The verdicts, then a line per follower."""
    lines = ["Assumptions"]
    for name, found in values["assumptions"].items():
        lines.append(f"  {name} ({_SUBJECTS[name]}): {'holds' if found['holds'] else 'broken'}")
        lines += _listed([f"vehicle {it['vehicle']}: {it['cause']}" for it in found["breaches"]])
    loop, dragged = values["closed_loop"], values["with_drag"]
    size, speeds = len(loop["state"]) * len(values["ids"]), dragged["speed_mps"]
    lines += [
        "Closed loop, while no constraint is active",
        f"  A_c, {size} × {size}: spectral radius {loop['spectral_radius']:.4f}, {_schur(loop)}",
        f"  with drag, {speeds[0]:g} to {speeds[-1]:g} m/s: spectral radius at most "
        f"{max(dragged['spectral_radius']):.4f}, {_schur(dragged)}",
    ]
    if values["string_stability"] is None:
        lines.append("Errors do not die out, so there is no steady state and no gain to report.")
    else:
        lines += _at_cruise(values)
    if values["left_out"]:
        lines.append("These figures are for the optimum. They leave out")
        lines += [f"  {omission}" for omission in values["left_out"]]
    return "\n".join(lines)


def _schur(found: dict[str, Any]) -> str:
    return "Schur stable" if found["schur"] else "NOT Schur stable"


def _listed(items: list[str]) -> list[str]:
    more = [f"and {len(items) - _MOST_LISTED} more"] if len(items) > _MOST_LISTED else []
    return [f"    {item}" for item in items[:_MOST_LISTED] + more]


def _at_cruise(values: dict[str, Any]) -> list[str]:
    ids, errors, string = (
        values["ids"],
        values["steady_spacing_error_m"],
        values["string_stability"],
    )
    lines = [f"At {values['speed_mps']:g} m/s"]
    for name, found in string.items():
        worst = int(np.argmax(np.round(found["peak_gain"], 6)))
        verdict = "string stable" if found["stable"] else "NOT string stable"
        where = f" (vehicle {ids[worst]} at {found['peak_frequency_radps'][worst]:.3g} rad/s)"
        lines.append(
            f"  gain {name.replace('_', ' the ')}: at most {found['peak_gain'][worst]:.4f}"
            f"{'' if found['stable'] else where}, {verdict}"
        )
    rows = [("vehicle", "steady spacing error (m)", "peak gain from leader", "from predecessor")]
    for place in spread(range(len(ids)), _MOST_SHOWN):
        error = "none found" if errors is None else f"{round(errors[place], 4) + 0.0:.4f}"
        first, second = (found["peak_gain"][place] for found in string.values())
        rows.append((str(ids[place]), error, f"{first:.4f}", f"{second:.4f}"))
    lines += [f"  {line}" for line in aligned(rows, text_columns=0).splitlines()]
    if len(ids) > _MOST_SHOWN:
        lines.append(f"  (analysis.json has all {len(ids)})")
    held = defaultdict(list)
    for entry in values["constrained"]:
        held[entry["constraint"]].append(entry["vehicle"])
    if held:
        lines.append("  These figures do not hold, as constraints are active at this speed:")
    for constraint, vehicles in held.items():
        lines.append(f"    {constraint}: {len(vehicles)} of them, first vehicle {vehicles[0]}")
    return lines


def _write_matrix(path: Path, names: list[str], rows: Array) -> None:
    with whole_file(path) as partial:
        np.savetxt(partial, rows, fmt="%.17g", delimiter=",", header=",".join(names), comments="")
