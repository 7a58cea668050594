"""Record a run that had no ROS, under the topics and types that the nodes would have used."""

import struct
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.results.bag import open_bag
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.snapshot import snapshot_of
from platoon_mpc.settings.namespace import absolute
from platoon_mpc.settings.schema import vehicle_ids

STATE, OVERVIEW = "platoon_mpc/msg/VehicleState", "platoon_mpc/msg/Overview"

# pip installs no .msg file. A test holds these to the files in msg/.
FIELDS = {
    "builtin_interfaces/msg/Time": "int32 sec, uint32 nanosec",
    "std_msgs/msg/Header": "builtin_interfaces/Time stamp, string frame_id",
    STATE: "std_msgs/Header header, uint32 run, uint32 vehicle, uint32 tick, float64 position, "
    "float64 speed, float64 acceleration, float64 command",
    OVERVIEW: "uint32 run, float64 time, uint32[] vehicle, float64[] position, float64[] speed, "
    "float64[] command, float64[] spacing, float64[] spacing_error, uint8[] status",
}

_RUN = 1
_LITTLE_ENDIAN_CDR = b"\0\1\0\0"
_CODES = {"uint8": "B", "uint32": "I", "float64": "d"}
# A header with an empty frame_id, then the other fields. CDR aligns each number to its own size.
_STATE_LAYOUT = struct.Struct("<iII4xIII4x4d")


def export_bag(run: Recording, folder: Path) -> None:
    """Write a state per vehicle, and an overview, for each step. Step 0 is stamped as now."""
    start_ns, ids = time.time_ns(), vehicle_ids(run.settings)
    period, speed = run.settings.control.period, run.speed
    namespace = absolute(run.settings.run.namespace)
    with open_bag(folder, run.settings, lambda kind: FIELDS[kind].replace(", ", "\n")) as bag:
        acceleration = np.zeros(len(ids))
        for step in range(run.rows):
            now = snapshot_of(run, step)
            if step + 1 < run.rows:
                acceleration = (speed[step + 1] - speed[step]) / period
            stamp = start_ns + round(1e9 * now.time)
            motions = zip(now.position, now.speed, acceleration, now.command, strict=True)
            for vehicle, motion in zip(ids, motions, strict=True):
                state = _STATE_LAYOUT.pack(*divmod(stamp, 10**9), 1, _RUN, vehicle, step, *motion)
                topic = f"{namespace}/vehicle_{vehicle}/state"
                bag.add(topic, STATE, stamp, _LITTLE_ENDIAN_CDR + state)
            bag.add(
                f"{namespace}/overview", OVERVIEW, stamp, _overview({"run": _RUN, **now.overview()})
            )


def _overview(values: dict[str, Any]) -> bytes:
    data = bytearray()

    def append(kind: str, numbers: Iterable[float]) -> None:
        packed = np.array(numbers, f"<{_CODES[kind]}")
        data.extend(bytes(-len(data) % packed.itemsize) + packed.tobytes())

    for kind, name in map(str.split, FIELDS[OVERVIEW].split(", ")):
        if kind.endswith("[]"):
            append("uint32", [len(values[name])])
            append(kind[:-2], values[name])
        else:
            append(kind, [values[name]])
    return _LITTLE_ENDIAN_CDR + data
