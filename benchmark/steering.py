"""How closely steered cars keep to the leader's path: with CommonRoad's tyres, or in Gazebo."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from gazebo_rig import circuit
from gazebo_rig.driving import Truth, check_host, drive
from gazebo_rig.installation import UnavailableError
from matplotlib.figure import Figure
from tyre_cars import largest_offsets

_MOST_OFFSET, _MOST_SPACING_ERROR = 0.3, 0.5
_CASES = {
    "We steer the leader along the road": {"leader": "road"},
    "A driver steers the leader": {"leader": "driver"},
    "The same, with the lag as a pure delay": {"leader": "driver", "lag": 0.0, "delay": 0.25},
    "A driver, noise of 2 cm and 0.003 rad, and 30% loss": {
        "leader": "driver",
        "noise": (0.02, 0.003),
        "loss": 0.3,
    },
}
_SECONDS_PICTURED = (0.0, 21.0, 35.0)


def with_tyres() -> bool:
    print("| Case | Leader from the road | Worst follower from its path | Tenth car |")
    print("|---|---|---|---|")
    met = True
    for title, case in _CASES.items():
        leader, *followers = largest_offsets(**case)
        print(f"| {title} | {leader:.2f} m | {max(followers):.2f} m | {followers[-1]:.2f} m |")
        met &= max(followers) < _MOST_OFFSET
    return met


def in_gazebo(picture: Path | None) -> bool:
    try:
        check_host()
    except UnavailableError as error:
        raise SystemExit(f"error: {error}") from None
    with tempfile.TemporaryDirectory() as folder:
        outcome = drive(Path(folder), patience=None, **circuit.ARGUMENTS)
    if outcome.code:
        raise SystemExit(f"the run failed:\n{outcome.log}")
    verdict = circuit.judge(outcome.runs[0])
    for name, value in verdict._asdict().items():
        print(f"{name.replace('_', ' '):24}{np.round(value, 3)}")
    if picture:
        draw(outcome.runs[0], picture)
    return (
        max(verdict.off_leaders_path) < _MOST_OFFSET
        and max(verdict.spacing_error) <= _MOST_SPACING_ERROR
    )


def draw(truth: Truth, path: Path) -> None:
    """The cars from above at a few instants, and the line that each drove."""
    figure = Figure(figsize=(9, 4.3), layout="constrained")
    axes = figure.add_subplot(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.plot(*np.transpose(circuit.WAYPOINTS), color="0.87", linewidth=24, zorder=0)
    for car in range(truth.x.shape[1]):
        colour, name = f"C{car}", f"follower {car}" if car else "leader"
        axes.plot(truth.x[:, car], truth.y[:, car], colour, linewidth=0.6)
        for sample in np.searchsorted(truth.time, _SECONDS_PICTURED):
            body = circuit.outline(truth, sample, car).T
            axes.fill(*body, colour, zorder=3, label=None if sample else name)
    for sample in np.searchsorted(truth.time, _SECONDS_PICTURED):
        x, y = circuit.outline(truth, sample, 0, np.array([(-2.5, 6.0)]))[0]
        axes.text(x, y, f"{truth.time[sample]:.0f} s", ha="center", va="center")
    axes.margins(0.06, 0.1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc=(0.2, 0.42), ncols=4, frameon=False)
    figure.savefig(path, dpi=100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuit", action="store_true", help="Drive the circuit in Gazebo")
    parser.add_argument("--picture", type=Path, help="Draw that run into this file")
    given = parser.parse_args()
    met = in_gazebo(given.picture) if given.circuit or given.picture else with_tyres()
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
