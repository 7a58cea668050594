"""Give a request that is made while driving the warnings that it would get in a settings file."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.advice import tune_warnings
from platoon_mpc.sim.guarantee import close_entries
from platoon_mpc.support.console import print_warning
from platoon_mpc.support.errors import InputError, RunError
from platoon_mpc.support.types import Array


class RequestWarnings:
    """It works on a thread of its own, since loading the guard's kernels takes many periods."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._checked = settings, len(settings.events)
        self._leader_speed: Array | None = None
        self._thread = ThreadPoolExecutor(1)

    def check(self, settings: Settings) -> None:
        """Warn of those of these settings' events that are new."""
        if new := settings.events[self._checked :]:
            self._checked = len(settings.events)
            self._thread.submit(self._warn, settings, new)

    def close(self) -> None:
        """Wait for the warnings that are still to come."""
        self._thread.shutdown()

    def _warn(self, settings: Settings, events: tuple[Event, ...]) -> None:
        if self._leader_speed is None:
            with contextlib.suppress(InputError, RunError):
                self._leader_speed = leader_motion(self._settings).speed
        arguments = settings, events, self._leader_speed, not settings.run.lockstep
        for warning in (*tune_warnings(*arguments), *close_entries(*arguments)):
            print_warning(warning)
