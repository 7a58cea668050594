"""Text that comes from a user: how its file is encoded, and how to show it in a message."""

import codecs
import math

# UTF-32's marks begin like UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(start: bytes) -> str:
    """The Unicode encoding of a file that begins so. A legacy code page passes for UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero in every other byte of Latin letters and digits.
    even, odd = start[0:512:2], start[1:512:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return encoding
    return "utf-8-sig"


def printable(text: str, most: int = 60) -> str:
    """``text`` on one line, with control characters spelled out and at most ``most`` characters."""
    cut = text if len(text) <= most else text[: most - 3] + "..."
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in cut)


def listing(items: list[str], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(printable, items[:most])) + more


def named_vehicles(ids: list[int]) -> str:
    """As in "vehicle 3" or "vehicles 1, 2"."""
    return f"vehicle{'s' if len(ids) > 1 else ''} {listing(list(map(str, ids)), 5)}"


def rounded_up(value: float, digits: int) -> str:
    """A number that is still enough, for advice."""
    return f"{math.ceil(value * 10**digits) / 10**digits:g}"
