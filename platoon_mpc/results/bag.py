"""recording.mcap: ROS 2 messages with their definitions, readable where this package is not."""

import contextlib
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from platoon_mpc.results.output import RESULT_FILES
from platoon_mpc.settings.loading import settings_values
from platoon_mpc.settings.requirements import require_for_outputs
from platoon_mpc.settings.schema import Settings, format_of
from platoon_mpc.support.files import whole_file

RECORDING_FILE = "recording.mcap"

# Gives the text of the .msg file for a type such as std_msgs/msg/Header.
Definitions = Callable[[str], str]

# The profile `ros2` requires this key. ROS 2's releases spell a filled one in different ways, and
# all play an empty one with their default quality of service.
_CHANNEL_METADATA = {"offered_qos_profiles": ""}
_PRIMITIVE = re.compile(r"bool|byte|char|float(32|64)|u?int(8|16|32|64)|w?string")


def output_files(settings: Settings) -> tuple[str, ...]:
    """The files that a run will write. Raises now, not after the run, if a library is missing."""
    require_for_outputs(settings)
    return (*RESULT_FILES, RECORDING_FILE) if settings.view.record else RESULT_FILES


def schema_text(kind: str, definitions: Definitions) -> str:
    """A type's definition, then that of every type within it: MCAP's encoding `ros2msg`."""
    kinds = [kind]
    parts: list[str] = []
    for each in kinds:
        text, package = definitions(each).rstrip(), each.partition("/")[0]
        heading = f"{'=' * 80}\nMSG: {each.replace('/msg/', '/')}\n" if parts else ""
        parts.append(f"{heading}{text}\n")
        for name in re.findall(r"^[ \t]*([A-Za-z][\w/]*)", text, re.MULTILINE):
            owner, _, base = name.rpartition("/")
            inner = f"{owner or package}/msg/{base}"
            if not _PRIMITIVE.fullmatch(name) and inner not in kinds:
                kinds.append(inner)
    return "".join(parts)


class Bag:
    """Takes messages that are already in CDR. Make it with :func:`open_bag`."""

    def __init__(self, writer: Any, definitions: Definitions) -> None:
        self._writer, self._definitions = writer, definitions
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}

    def add(self, topic: str, kind: str, time_ns: int, data: bytes) -> None:
        """Append one message."""
        if kind not in self._schemas:
            text = schema_text(kind, self._definitions)
            self._schemas[kind] = self._writer.register_schema(kind, "ros2msg", text.encode())
        if topic not in self._channels:
            self._channels[topic] = self._writer.register_channel(
                topic, "cdr", self._schemas[kind], _CHANNEL_METADATA
            )
        self._writer.add_message(self._channels[topic], time_ns, data, time_ns)


@contextlib.contextmanager
def open_bag(folder: Path, settings: Settings, definitions: Definitions) -> Iterator[Bag]:
    """The file gets its name, with its index complete, when the block ends."""
    from mcap.writer import Writer

    with whole_file(folder / RECORDING_FILE) as partial, partial.open("wb") as file:
        writer = Writer(file)
        writer.start(profile="ros2")
        about = {
            "format": str(format_of(settings)),
            "settings": json.dumps(settings_values(settings)),
        }
        writer.add_metadata("platoon_mpc", about)
        yield Bag(writer, definitions)
        writer.finish()
