"""Turn the plain data of open traffic into messages, and back."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from platoon_mpc import msg
from platoon_mpc.control.manoeuvres.messages import (
    Order,
    Outcome,
    Phase,
    Progress,
    Reason,
    Side,
    Surroundings,
    Task,
)
from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.results.lane import Manoeuvre
from platoon_mpc.settings.events import Event, Tuning, given_values
from platoon_mpc.support.declaration import build
from platoon_mpc.support.errors import InputError

WEIGHTS = tuple(field.name for field in dataclasses.fields(Tuning))
# The fields of a Decision after its plan, which messages hold under the same names.
EFFORT = ("alone", "late", "rounds", "messages", "numbers", "dropped")
# A requested event has no name and one level of nesting, so this is ample.
_LONGEST_EVENT = 500


def or_nan(value: float | None) -> float:
    """A value that may be missing, as a message holds it."""
    return math.nan if value is None else float(value)


def or_none(value: float) -> float | None:
    """The inverse of :func:`or_nan`."""
    return None if math.isnan(value) else float(value)


def surroundings_message(measurement: Any, around: Surroundings, hears: tuple[int, ...]) -> Any:
    """A Surroundings message, around a Measurement message."""
    side, order = around.side or Side(0.0, 0.0), around.order or Order(0, Task.NONE, 0.0)
    return msg.Surroundings(
        measurement=measurement,
        position=float(around.position),
        beside=around.side is not None,
        gap_behind=float(side.gap_behind),
        speed_behind=float(side.speed_behind),
        order=order.number,
        task=int(order.task),
        since=float(order.since),
        ahead_of=order.ahead_of,
        heads=bool(around.heads),
        fresh=around.fresh,
        headway=or_nan(around.headway),
        weights=[or_nan(getattr(around.weights, name, None)) for name in WEIGHTS],
        hears=hears,
    )


def surroundings_from(got: Any) -> Surroundings:
    """What a Surroundings message tells a controller. An unknown task is no order."""
    weights = [or_none(value) for value in got.weights.tolist()]
    ordered = got.order and got.task <= max(Task) and math.isfinite(got.since)
    return Surroundings(
        position=got.position,
        side=Side(got.gap_behind, got.speed_behind) if got.beside else None,
        order=Order(got.order, Task(got.task), got.since, got.ahead_of) if ordered else None,
        heads=got.heads,
        fresh=got.fresh,
        headway=or_none(got.headway),
        weights=None if weights.count(None) == len(weights) else Tuning(*weights),
    )


def decision_from(got: Any) -> Decision:
    """The decision that a ControllerStatus reports."""
    status, effort = Status(min(got.status, Status.SILENT)), (getattr(got, it) for it in EFFORT)
    return Decision(got.command, status, np.array(got.plan), *effort)


def progress_message(status: Any, progress: Progress) -> Any:
    """A Progress message, around a ControllerStatus."""
    return msg.Progress(
        status=status,
        order=progress.order,
        phase=int(progress.phase),
        outcome=int(progress.outcome),
        reason=int(progress.reason),
        heads=bool(progress.heads),
        cooperating=bool(progress.cooperating),
        wanted_gap=float(progress.wanted_gap),
    )


def progress_from(got: Any) -> Progress:
    """The inverse of :func:`progress_message`. Raises ``ValueError`` for an unknown code."""
    codes = Phase(got.phase), Outcome(got.outcome), Reason(got.reason)
    return Progress(got.order, *codes, got.heads, got.cooperating, got.wanted_gap)


def manoeuvre_message(number: int, entry: Manoeuvre) -> Any:
    """How a manoeuvre stands."""
    return msg.Manoeuvre(
        number=number,
        kind=entry.kind,
        vehicle=entry.vehicle,
        requested_s=float(entry.requested_s),
        ended_s=or_nan(entry.ended_s),
        outcome=entry.outcome or "",
        reason=entry.reason,
    )


def manoeuvre_from(got: Any) -> Manoeuvre:
    """The inverse of :func:`manoeuvre_message`."""
    ended, outcome = or_none(got.ended_s), got.outcome or None
    return Manoeuvre(got.kind, got.vehicle, got.requested_s, ended, outcome, got.reason)


def event_text(event: Event) -> str:
    """An event as a message holds it."""
    return json.dumps(given_values(event))


def event_from(text: str) -> Event:
    """The inverse of :func:`event_text`. Raises ``InputError``."""
    if len(text) > _LONGEST_EVENT:
        raise InputError(f"an event is over the limit of {_LONGEST_EVENT} characters")
    try:
        values = json.loads(text)
    except ValueError:
        raise InputError("an event is not JSON") from None
    return build(Event, values, "event")
