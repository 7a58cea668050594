"""Hold the leader to its promises and no longer, and judge whether the members keep theirs."""

from collections.abc import Iterable

import numpy as np

from platoon_mpc.studies.campaign.case import Case
from platoon_mpc.studies.campaign.world import GRAVITY, TICK, TrueWorld, ticks

# The sender, the deceleration in m/s² and the drag per squared speed that it promises, and the
# time up to which its follower may count on them.
Given = tuple[int, float, float, float]

_ROUNDING = 0.01


class PromiseKeeping:
    """It knows only what was sent, whether or not that arrived."""

    def __init__(self, case: Case, world: TrueWorld) -> None:
        self._world, self._climb = world, GRAVITY * case.road.highest
        self._limits, self._drag = np.full(world.speed.shape, np.inf), 0.0

    def hold_leader(self, until: int) -> float:
        """Cut its braking up to this tick down to its promises. Returns its least acceleration."""
        coming = slice(self._world.now, until)
        commands = self._world.command[0, coming]
        np.maximum(commands, -self._limits[0, coming], out=commands)
        return float(commands.min())

    def note(self, promises: Iterable[Given]) -> None:
        """Take the promises of this step."""
        for sender, limit, drag, until in promises:
            limits = self._limits[sender, self._world.now : ticks(until)]
            np.minimum(limits, limit, out=limits)
            self._drag = max(self._drag, drag)

    def check(self) -> None:
        """Raise ``ArithmeticError`` if a vehicle has slowed harder than it promised."""
        speed = self._world.speed[:, : self._world.now + 1]
        allowed = self._limits[:, : self._world.now] + self._drag * speed[:, :-1] ** 2 + self._climb
        excess = -np.diff(speed) / TICK - allowed
        if excess.max(initial=0.0) > _ROUNDING:
            own, tick = np.unravel_index(excess.argmax(), excess.shape)
            raise ArithmeticError(
                f"vehicle {own} breaks its promise by {excess.max():.2f} m/s² at {tick * TICK:g} s"
            )
