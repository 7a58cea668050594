"""An instance of a user's class, whose every failure becomes a sentence with their own line."""

import math
import reprlib
import sys
import traceback
from typing import Any

import numpy as np

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.methods.custom.seen import Seen, own_vehicle
from platoon_mpc.control.radio.beacon import MOST_PAYLOAD
from platoon_mpc.settings.schema import deadline
from platoon_mpc.settings.user_code import (
    TIMEOUTS_TO_START,
    controller_class,
    explained,
    own_line,
    source_file,
)
from platoon_mpc.support.timed_call import Call, TimeLimit

# By the clock, the rest of the time until the deadline is for finding a safe command.
_SHARE_OF_DEADLINE = 0.6
_LARGEST_PAYLOAD = float(np.finfo(np.float32).max)


class UserError(Exception):
    """The user's code gave no usable answer. The text completes "the controller ..."."""


class UserController:
    """``broken`` says why it cannot be called at all, or is empty."""

    def __init__(self, config: ControllerConfig) -> None:
        self._timeout = config.control.controller_timeout
        kind = controller_class(config.control.controller or "", self._timeout)
        self._files = _own_files(kind)
        self._limit = TimeLimit(self._timeout, f"the controller of vehicle {config.vehicle.id}")
        # Only by the clock does the host's speed matter. Any other run is repeatable.
        self._patience = _SHARE_OF_DEADLINE * deadline(config.control) if config.latency else None
        self._late: tuple[Call, float] | None = None
        self.broken = ""
        has_constructor = kind.__init__ is not object.__init__  # type: ignore[misc]
        limit = TimeLimit(TIMEOUTS_TO_START * self._timeout, "the controller's constructor")
        call = Call(limit, kind, own_vehicle(config)) if has_constructor else Call(limit, kind)
        if not call.wait(limit.seconds):
            self._give_up(call, limit.seconds)
        elif call.error:
            self.broken = f"could not be made: {self._explained(call.error)}"
        self._instance = call.answer

    def ask(self, seen: Seen) -> tuple[float, tuple[float, ...]]:
        """The net acceleration and the payload. Raises :class:`UserError`."""
        if self._late:
            self._check_late(*self._late, seen.time)
        if self.broken:
            raise UserError(self.broken)
        try:
            call = Call(self._limit, self._instance.command, seen)
        except Exception as error:
            raise UserError(f"raised {self._explained(error)}") from None
        if (answer := as_acceleration(self._answer_of(call, seen.time))) is None:
            shown = reprlib.repr(call.answer)
            raise UserError(f"returned {shown}, not a finite acceleration{self._line(call)}")
        return answer, self._payload(call, seen.time)

    def _answer_of(self, call: Call, now: float) -> Any:
        if not call.wait(self._patience or self._timeout):
            if self._patience:
                self._late = call, now
                raise self._too_slow(call)
            raise UserError(self._give_up(call, self._timeout))
        if call.error:
            raise UserError(f"raised {self._explained(call.error)}")
        return call.answer

    def _payload(self, call: Call, now: float) -> tuple[float, ...]:
        reading, kind = (self._instance, "payload", None), type(self._instance)
        try:
            # Reading a property runs the user's code.
            is_computed = isinstance(getattr(kind, "payload", None), property)
            given = None if is_computed else getattr(*reading)
        except Exception as error:
            raise UserError(f"raised {self._explained(error)}") from None
        if is_computed:
            given = self._answer_of(Call(self._limit, getattr, *reading), now)
        numbers = [] if given is None else _numbers(given)
        if (
            numbers is None
            or len(numbers) > MOST_PAYLOAD
            or any(abs(number) > _LARGEST_PAYLOAD for number in numbers)
        ):
            raise UserError(
                f"has the payload {reprlib.repr(given)}, not up to {MOST_PAYLOAD} finite numbers"
                + self._line(call)
            )
        # The radio carries single precision.
        return tuple(float(np.float32(number)) for number in numbers)

    def _check_late(self, call: Call, began: float, now: float) -> None:
        """A late answer is of no use, but the call may finish, so that the next can be made."""
        if not call.wait(0.0):
            if now - began < self._timeout:
                raise self._too_slow(call)
            self._give_up(call, self._timeout)
        self._late = None

    def _too_slow(self, call: Call) -> UserError:
        limit = f"{1e3 * (self._patience or 0.0):.0f} ms"
        return UserError(f"overran the {limit} that --deadline leaves it{self._line(call)}")

    def _give_up(self, call: Call, limit: float) -> str:
        """Code that was stopped midway has no sound state to go on from."""
        self.broken = (
            f"overran {limit:g} s (see --controller-timeout), and is not called again"
            + self._line(call)
        )
        call.abandon()
        return self.broken

    def _line(self, call: Call) -> str:
        frames = call.frames()
        return own_line(frames, self._innermost(frames))

    def _explained(self, error: BaseException) -> str:
        return explained(error, self._innermost(traceback.extract_tb(error.__traceback__)))

    def _innermost(self, frames: list[traceback.FrameSummary]) -> str:
        return next((it.filename for it in reversed(frames) if it.filename in self._files), "")


def _own_files(kind: type) -> set[str]:
    """The files of a class and its bases, where ``command`` may be inherited or decorated."""
    modules = [sys.modules.get(base.__module__) for base in kind.__mro__]
    return {source_file(kind), *(getattr(module, "__file__", None) or "" for module in modules)}


def as_acceleration(value: Any) -> float | None:
    """The one finite number that a user's answer holds, or None."""
    numbers = None if isinstance(value, bool | np.bool_) else _numbers(value)
    return numbers[0] if numbers and len(numbers) == 1 else None


def _numbers(value: Any) -> list[float] | None:
    """The finite numbers in a number, a sequence or an array, or None if it holds anything else."""
    try:
        array = np.asarray(value)
        # Such as a Fraction, or a number of SymPy's. Text has no __float__.
        if array.dtype.kind == "O" and all(hasattr(each, "__float__") for each in array.flat):
            array = array.astype(float)
        if isinstance(value, np.ma.MaskedArray) and value.mask.any():
            return None
    except Exception:
        return None
    numbers = array.ravel().tolist() if array.dtype.kind in "fiub" else [math.nan]
    return [float(number) for number in numbers] if all(map(math.isfinite, numbers)) else None
