"""The platoon as a table that fits a terminal."""

import itertools
import math

import numpy as np

from platoon_mpc.results.lane import Role
from platoon_mpc.results.snapshot import Snapshot
from platoon_mpc.results.spacing import largest
from platoon_mpc.support.tables import aligned

_HEADINGS = (
    ("vehicle", ""),
    ("role", ""),
    ("mode", ""),
    ("spacing", "m"),
    ("error", "m"),
    ("speed", "m/s"),
    ("command", "m/s²"),
    ("safe", "m"),
    ("rounds", ""),
    ("latency", "ms"),
)
# Least widths, so that columns stand still while their values change.
_WIDTHS = (7, 11, 14, 7, 7, 6, 7, 6, 6, 7)
_LONGEST_LABEL = 12
_LEAST_HEIGHT = 5


def platoon_table(now: Snapshot, width: int, height: int) -> list[str]:
    """At most ``height`` lines of ``width`` characters. Columns are dropped from the right."""
    if height < _LEAST_HEIGHT:
        return []
    followers, modes = now.followers, now.modes()
    # While all are members, the room of the column for roles goes to the numbers.
    standings = now.standings() if set(now.roles) - {Role.MEMBER} else [""] * len(followers)
    spacing, error = now.spacing, now.spacing_error
    shown = _most_telling(now, height - 3)
    leader, roles = (_number(now.speed[0], 2), _number(now.command[0], 2)), now.roles
    rows = [
        *zip(*_HEADINGS, strict=True),
        ("0", "", "leader", "", "", *leader, "", "", ""),
    ]
    for index in shown:
        car, answer = followers[index], now.answers[index]
        # A name is the user's text, and a wide or control character would break the redrawing.
        name = "".join(sign if sign.isprintable() and sign < "\u0300" else "?" for sign in car.name)
        rows.append(
            (
                f"{car.id} {name}"[:_LONGEST_LABEL].rstrip(),
                standings[index],
                "" if modes[index] == standings[index] else modes[index],
                _number(spacing[index], 2),
                _number(error[index], 3),
                _number(now.speed[index + 1], 2),
                _number(now.command[index + 1], 2),
                _number(answer.safe_spacing, 1),
                str(answer.decision.rounds) if roles[index].has_radio else "",
                _number(1e3 * answer.latency, 0),
            )
        )
    lines = _fitted(rows, width)
    if hidden := sorted(set(range(len(followers))) - set(shown)):
        unusual = sum(modes[index] not in ("optimal", standings[index]) for index in hidden)
        worst = largest(abs(error[hidden]))
        lines.append(f"and {len(hidden)} more: {unusual} not optimal, errors up to {worst:.3f} m")
    return [line[:width] for line in lines]


def _most_telling(now: Snapshot, room: int) -> list[int]:
    """All followers if they fit. Else those in trouble or in another role, the ends, the worst."""
    count = len(now.answers)
    if count <= room:
        return list(range(count))
    collided, worst = now.collided, int(np.nan_to_num(abs(now.spacing_error)).argmax())
    roles = now.roles

    def rank(index: int) -> tuple[bool, int, bool, bool]:
        status = now.answers[index].decision.status
        return (
            not collided[index],
            -status,
            roles[index] == Role.MEMBER,
            index not in (0, worst, count - 1),
        )

    return sorted(sorted(range(count), key=rank)[: room - 1])


def _number(value: float, decimals: int) -> str:
    # Adding zero turns the -0.0 of a rounding into 0.0.
    return f"{round(value, decimals) + 0.0:.{decimals}f}" if math.isfinite(value) else ""


def _fitted(rows: list[tuple[str, ...]], width: int) -> list[str]:
    """The lines of the columns that have values, as many as fit."""
    ruler = ["-" * least for least in _WIDTHS]
    columns = [column for column in zip(*rows, ruler, strict=True) if any(column[2:-1])]
    ends = itertools.accumulate(max(map(len, column)) + 1 for column in columns)
    count = max(1, sum(end - 1 <= width for end in ends))
    texts = sum(column[0] in ("vehicle", "role", "mode") for column in columns)
    return aligned(zip(*columns[:count], strict=True), texts, between=" ").splitlines()[:-1]
