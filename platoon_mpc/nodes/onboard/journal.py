"""What a vehicle writes on board: its log, and what must outlive its process. It needs no ROS."""

import contextlib
import json
import math
from collections.abc import Callable
from pathlib import Path

from platoon_mpc.nodes import reports
from platoon_mpc.nodes.onboard.vehicle import OnboardVehicle, Step
from platoon_mpc.results.vehicle_log import LOG_FILE, LogWriter, Row


class Journal:
    """A process that the launcher restarts is engaged and stopped as ``vehicle`` last was."""

    def __init__(
        self, folder: Path | None, vehicle: OnboardVehicle, warn: Callable[[str], None]
    ) -> None:
        self._log = LogWriter(folder / LOG_FILE) if folder else None
        self._warn, self._rows = warn, 0
        with contextlib.suppress(ValueError):
            vehicle.engaged, vehicle.stop.number = json.loads(reports.kept(reports.IN_CHARGE))
        self._kept = vehicle.engaged, vehicle.stop.number

    def keep(self, vehicle: OnboardVehicle) -> None:
        """Note who is in charge, if that has changed."""
        if (state := (vehicle.engaged, vehicle.stop.number)) != self._kept:
            self._kept = state
            reports.report(reports.IN_CHARGE, json.dumps(state))

    def write(self, vehicle: OnboardVehicle, step: Step) -> None:
        """Add a step. A full disk ends the log, and not the drive."""
        self.keep(vehicle)
        if self._log is None or step.motion is None:
            return
        self._rows += 1
        try:
            self._log.write(_row(vehicle, step, self._rows))
        except OSError as error:
            self._warn(f"cannot write {self._log.path}: {error.strerror}; the log ends here")
            self.close()

    def close(self) -> None:
        """End the log."""
        log, self._log = self._log, None
        if log:
            with contextlib.suppress(OSError):
                log.close()


def _row(vehicle: OnboardVehicle, step: Step, number: int) -> Row:
    track, own, heard = vehicle.track, step.motion, list(vehicle.neighbours.heard.values())
    assert own is not None
    # Each row holds one neighbour's clock, in turn.
    other = heard[number % len(heard)] if heard else None
    return Row(
        time_s=step.says.time,
        id=vehicle.car.id,
        boot=vehicle.boot,
        length_m=vehicle.car.length,
        mode=step.mode.value,
        status=step.status.name.lower(),
        x_m=track.pose.x,
        y_m=track.pose.y,
        road_m=track.place(own) if track.road else math.nan,
        travelled_m=own.distance,
        speed_mps=own.speed,
        acceleration_mps2=step.acceleration,
        gap_m=step.gap,
        desired_gap_m=step.desired_gap,
        ahead=math.nan if step.ahead is None else step.ahead,
        heard_boot=other.boot if other else math.nan,
        heard_clock_s=other.says.time - other.sent if other else math.nan,
    )
