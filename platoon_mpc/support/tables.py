"""Tables for the terminal."""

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
