"""Settle a grade's unit. Percentages and fractions differ a hundredfold, so doubt is an error."""

import numpy as np

from platoon_mpc.readers.roads.columns import Column
from platoon_mpc.readers.tables.headings import normalized
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import printable
from platoon_mpc.support.types import Array

# As rise over run: the steepest street there is, and the steepest that a main road gets.
STEEPEST, _STEEP = 0.35, 0.2


def as_fraction(
    values: Array, column: Column, given: str | None, name: str, notes: list[str]
) -> Array:
    """Rise over run, by the ``given`` unit, else by the heading's, else by the values' size."""
    where, most = f"column {printable(column.title)}", float(np.abs(values).max())
    unit = given or column.unit
    if given and column.unit not in ("", given):
        notes.append(f"{where} is read as {given}, as --grade-unit says")
    if not unit and most > 1.0:
        unit = "percent"
        notes.append(f"{where} has no unit and reaches {most:.3g}, so it is read as percent")
    # A plain `grade` is rise over run wherever this program reads or writes one.
    if not (unit or most == 0.0 or (most <= _STEEP and normalized(column.title) == "grade")):
        raise InputError(
            f"{name}: {where} reaches {most:.3g}, which could be {most:.3g}% or {100 * most:.3g}%; "
            "say which with --grade-unit percent or --grade-unit fraction"
        )
    if unit in ("degrees", "radians"):
        grade = np.tan(np.clip(np.radians(values) if unit == "degrees" else values, -1.5, 1.5))
    else:
        grade = values / {"percent": 100.0, "permille": 1000.0}.get(unit, 1.0)
    if (steepest := np.abs(grade).max()) > STEEPEST:
        raise InputError(
            f"{name}: {where} reaches a grade of {100 * steepest:.3g}%, and the limit is "
            f"{STEEPEST:.0%}; mend the file, or give its unit with --grade-unit"
        )
    return np.asarray(grade)
