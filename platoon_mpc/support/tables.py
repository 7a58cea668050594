"""Tables for the terminal and for spreadsheets."""

import re
from collections.abc import Iterable, Sequence

from platoon_mpc.support.packages import available


def aligned(rows: Iterable[Sequence[str]], text_columns: int, between: str = "  ") -> str:
    """Rows in columns. The first columns hold text, and the rest numbers that are already text."""
    table = list(rows)
    if not (table and available("tabulate", "tables are not aligned")):
        return "\n".join(map(between.join, table))
    from tabulate import simple_separated_format, tabulate

    sides = ["left" if place < text_columns else "right" for place in range(len(table[0]))]
    style = simple_separated_format(between)
    return tabulate(table, tablefmt=style, colalign=sides, disable_numparse=True)


def spread(places: Sequence[int], most: int) -> list[int]:
    """As many of these as there is room for, evenly spaced from the first to the last."""
    count = min(len(places), most)
    return [places[round(at * (len(places) - 1) / max(count - 1, 1))] for at in range(count)]


def inert(cell: object) -> object:
    """A CSV cell whose text a spreadsheet cannot take for a formula. Numbers and options stay."""
    formula = r"\s*(?:[=@]|[-+](?![\d.]+(?:[eE][-+]?\d+)?$|-[a-z-]+$))"
    return f"'{cell}" if isinstance(cell, str) and re.match(formula, cell) else cell
