"""Record a run that had no ROS, under the topics and types that the nodes would have used."""

import struct
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from platoon_mpc.results.bag import open_bag
from platoon_mpc.results.lane import Role
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.snapshot import snapshot_of
from platoon_mpc.settings.namespace import absolute

STATE, OVERVIEW = "platoon_mpc/msg/VehicleState", "platoon_mpc/msg/Overview"
LANE = "platoon_mpc/msg/Lane"

# pip installs no .msg file. A test holds these to the files in msg/.
FIELDS = {
    "builtin_interfaces/msg/Time": "int32 sec, uint32 nanosec",
    "std_msgs/msg/Header": "builtin_interfaces/Time stamp, string frame_id",
    STATE: "std_msgs/Header header, uint32 run, uint32 vehicle, uint32 tick, float64 position, "
    "float64 speed, float64 acceleration, float64 command",
    OVERVIEW: "uint32 run, float64 time, uint32[] vehicle, float64[] position, float64[] speed, "
    "float64[] command, float64[] spacing, float64[] spacing_error, uint8[] status",
    LANE: "".join(f"uint8 {role.name}={role.value}, " for role in Role)
    + "uint32 run, float64 time, uint32[] vehicle, float64[] length, uint8[] role, "
    "bool[] cooperating",
}

_RUN = 1
_LITTLE_ENDIAN_CDR = b"\0\1\0\0"
_CODES = {"bool": "B", "uint8": "B", "uint32": "I", "float64": "d"}
# A header with an empty frame_id, then the other fields. CDR aligns each number to its own size.
_STATE_LAYOUT = struct.Struct("<iII4xIII4x4d")


def export_bag(run: Recording, folder: Path) -> None:
    """Write a state per vehicle in the lane, and an overview, for each step.

    In open traffic each step has a Lane as well. Step 0 is stamped as now.
    """
    start_ns, log = time.time_ns(), run.log()
    namespace = absolute(run.settings.run.namespace)
    with open_bag(folder, run.settings, lambda kind: FIELDS[kind].replace(", ", "\n")) as bag:
        acceleration = np.nan_to_num(log.held_acceleration)
        for step in range(run.steps):
            now, in_lane = snapshot_of(run, step), acceleration[log.at(step)]
            stamp = start_ns + round(1e9 * now.time)
            motions = zip(now.position, now.speed, in_lane, now.command, strict=True)
            for vehicle, motion in zip(now.ids, motions, strict=True):
                state = _STATE_LAYOUT.pack(*divmod(stamp, 10**9), 1, _RUN, vehicle, step, *motion)
                topic = f"{namespace}/vehicle_{vehicle}/state"
                bag.add(topic, STATE, stamp, _LITTLE_ENDIAN_CDR + state)
            bag.add(f"{namespace}/overview", OVERVIEW, stamp, _encoded(OVERVIEW, now.overview()))
            if run.has_traffic:
                bag.add(f"{namespace}/lane", LANE, stamp, _encoded(LANE, now.lane_fields()))


def _encoded(message: str, fields: dict[str, Any]) -> bytes:
    values = {"run": _RUN, **fields}
    data = bytearray()

    def append(kind: str, numbers: Iterable[float]) -> None:
        packed = np.array(numbers, f"<{_CODES[kind]}")
        data.extend(bytes(-len(data) % packed.itemsize) + packed.tobytes())

    for kind, name in map(str.split, FIELDS[message].split(", ")):
        if kind.endswith("[]"):
            append("uint32", [len(values[name])])
            append(kind[:-2], values[name])
        elif "=" not in name:
            append(kind, [values[name]])
    return _LITTLE_ENDIAN_CDR + data
