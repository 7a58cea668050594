"""Who distrusted whose beacons, and when."""

from typing import Any

from platoon_mpc.control.estimation.trust import SECONDS_TO_TRUST_AGAIN

_MOST_TOLD = 6


class DistrustLog:
    """Joins the steps in which a follower reports distrust into spells."""

    def __init__(self, period: float) -> None:
        self._period = period
        # By follower and sender, the first and last step of each spell.
        self._spells: dict[tuple[int, int], list[list[int]]] = {}

    def note(self, vehicle: int, sender: int, step: int) -> None:
        """The follower distrusted this sender in this step."""
        spells = self._spells.setdefault((vehicle, sender), [])
        # By the clock a controller may skip steps, which does not end a spell.
        if spells and (step - spells[-1][1] - 1) * self._period < SECONDS_TO_TRUST_AGAIN / 10:
            spells[-1][1] = max(spells[-1][1], step)
        else:
            spells.append([step, step])

    def spells(self, steps: int) -> list[dict[str, Any]]:
        """As summary.json lists them, for a run of so many steps."""
        spells = [
            {
                "vehicle": vehicle,
                "distrusts": sender,
                "from_s": round(first * self._period, 9),
                "until_s": round((last + 1) * self._period, 9) if last + 1 < steps else None,
            }
            for (vehicle, sender), own in self._spells.items()
            for first, last in own
            if first < steps
        ]
        return sorted(spells, key=lambda spell: (spell["from_s"], spell["vehicle"]))


def describe_distrust(spells: list[dict[str, Any]]) -> list[tuple[str, str]]:
    """Rows for the terminal."""
    rows = [
        (
            f"vehicle {spell['vehicle']} distrusted {spell['distrusts']}",
            f"from {spell['from_s']:g} s "
            + ("to the end" if spell["until_s"] is None else f"to {spell['until_s']:g} s"),
        )
        for spell in spells[:_MOST_TOLD]
    ]
    more = len(spells) - _MOST_TOLD
    return [*rows, ("more spells of distrust", str(more))] if more > 0 else rows
