"""Write the messages that pass through the monitor to recording.mcap."""

import contextlib
import time
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from rclpy.serialization import serialize_message

from platoon_mpc.results.bag import RECORDING_FILE, Bag, open_bag
from platoon_mpc.settings.schema import Settings
from platoon_mpc.support.console import print_error
from platoon_mpc.support.errors import RunError


def installed_definition(kind: str) -> str:
    """The .msg file of a type such as std_msgs/msg/Header."""
    package, _, name = kind.partition("/")
    return Path(get_package_share_directory(package), f"{name}.msg").read_text(encoding="utf-8")


class Recorder:
    """A recording that fails, as on a full disk, is given up: the run and its results go on."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder, self._settings = folder, settings
        self._open = contextlib.ExitStack()
        self._bag: Bag | None = None
        self.failed = False
        # The wall clock may be set back, which must not reorder the messages.
        self._epoch_ns = time.time_ns() - time.monotonic_ns()

    def add(self, topic: str, message: Any) -> None:
        """Append a message. The file is begun with the first one."""
        if self.failed:
            return
        kind = f"{type(message).__module__.partition('.')[0]}/msg/{type(message).__name__}"
        try:
            # Should writing fail, leaving this block removes the unfinished file.
            with self._open as stack:
                self._bag = self._bag or stack.enter_context(
                    open_bag(self._folder, self._settings, installed_definition)
                )
                now = self._epoch_ns + time.monotonic_ns()
                self._bag.add(topic, kind, now, serialize_message(message))
                self._open = stack.pop_all()
        except RunError as error:
            self._give_up(error)

    def close(self) -> None:
        """Finish the file."""
        try:
            self._open.close()
        except RunError as error:
            self._give_up(error)

    def _give_up(self, error: RunError) -> None:
        self.failed = True
        print_error(f"{error}; this run will have no {RECORDING_FILE}")
