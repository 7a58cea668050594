"""Choose the columns of time and speed by their headings, or say which option would."""

from platoon_mpc.readers.tables.headings import RARE, SPEED, TIME, Quantity, normalized
from platoon_mpc.readers.traces import meanings
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import listing, printable

WEEK_TITLES = ("gpsweek", "gnssweek", "gpsweeknumber", "gpswk", "gwk", "week", "weeknumber", "wn")
RAW_CAN = (
    "holds raw CAN frames; decode them with the vehicle's DBC file, and save a table of "
    "time, signal, value and unit"
)
_FRAMES = RARE + 1
_BY_DISTANCE = (
    "a leader needs times, so add a column time_s, in which each row follows the last by the "
    "distance between them over their mean speed"
)


class NoTraceError(InputError):
    """A table with no columns of time and speed."""


def candidates(names: list[str], quantity: Quantity, given: str | None) -> list[int]:
    """The columns that may hold the quantity, the likeliest first."""
    if given:
        loosely = [
            i for i, name in enumerate(names) if quantity.read(name).name == normalized(given)
        ]
        return named(names, given) or (loosely if normalized(given) else [])
    ranks = {place: _match_rank(quantity, name) for place, name in enumerate(names)}
    ranked = sorted((rank, place) for place, rank in ranks.items() if rank is not None)
    return [place for rank, place in ranked if rank < RARE or rank == ranked[0][0]]


def named(names: list[str], given: str) -> list[int]:
    """The columns with that name, or the one with that number."""
    exactly = [place for place, name in enumerate(names) if name == given]
    if given.isdecimal() and len(given) < 10:
        return [int(given) - 1] if 1 <= int(given) <= len(names) else exactly
    key = normalized(given)
    return exactly or [place for place, name in enumerate(names) if key and normalized(name) == key]


def hint(names: list[str], option: str) -> str:
    """The end of a message that asks for a column."""
    if not any(names):
        count = f"{len(names)} columns" if len(names) > 1 else "one column"
        return f"; it has {count} and no header, so give {option} a number from 1"
    return f"; its columns are {listing(names, 12)}; choose with {option}, by name or number"


class ColumnChooser:
    """Chooses among the ``names`` of the table ``source``, and adds its guesses to ``notes``."""

    def __init__(
        self, source: str, names: list[str], leader: LeaderSettings, notes: list[str]
    ) -> None:
        self._source, self._names, self._leader, self._notes = source, names, leader, notes

    def time(self) -> dict[str, int]:
        """The place of the times, or none if the rows are to be counted."""
        names, leader = self._names, self._leader
        found = self._found(TIME, leader.time_column)
        if not found:
            self._check_rows_can_be_counted()
            return {}
        if leader.rate and not leader.time_column and not TIME.read(names[found[0]]).unit:
            found = [
                at for at, name in enumerate(names) if _match_rank(TIME, name) == _FRAMES
            ] or found
        place = self._best(TIME, found, leader.time_column)
        self._check_holds_times(names[place])
        return {"time": place}

    def speed(self) -> dict[str, int]:
        """The place of the speeds and, for a component of the velocity, of the one across it."""
        names, given = self._names, self._leader.speed_column
        found = self._found(SPEED, given) or ([0] if names == [""] else [])
        if not found and "dlc" in map(normalized, names):
            raise NoTraceError(f"{self._source} {RAW_CAN}")
        if not found:
            more = hint(names, "--speed-column")
            if any(map(meanings.is_coordinate, names)):
                more += ". If it has only positions, convert it to GPX"
            if self._leader.rate and not any(names):
                more += ". If all its numbers are one series of speeds, put one on each line"
            raise NoTraceError(f"{self._source} has no column named as a speed{more}")
        for place in found if given else self._likeliest(SPEED, found):
            if (across := meanings.other_component(names, place)) is not None:
                return {"speed": place, "across": across}
        place = self._best(SPEED, found, given)
        others = meanings.is_distance, meanings.counts_frames, meanings.is_coordinate
        if any(holds(names[place]) for holds in others):
            raise InputError(
                f"{self._source}: column {printable(names[place])} holds no speeds; "
                "a trace needs a column of them"
            )
        return {"speed": place}

    def _found(self, quantity: Quantity, given: str | None) -> list[int]:
        found = candidates(self._names, quantity, given)
        if given and not found:
            more = hint(self._names, f"--{quantity.name}-column")
            raise NoTraceError(f"{self._source} has no column {printable(given)}{more}")
        return found

    def _likeliest(self, quantity: Quantity, found: list[int]) -> list[int]:
        ranks = [_match_rank(quantity, self._names[place]) for place in found]
        return [place for place, rank in zip(found, ranks, strict=True) if rank == ranks[0]]

    def _best(self, quantity: Quantity, found: list[int], given: str | None) -> int:
        names, option = self._names, f"--{quantity.name}-column"
        headings = {place: quantity.read(names[place]) for place in found}
        best, rank = found, _match_rank(quantity, names[found[0]])
        if not given:
            best = self._likeliest(quantity, found)
            best = [at for at in best if headings[at].name in ("frame", "frameid")] or best
        if quantity is TIME or len({headings[place].name for place in best}) == 1:
            # The same quantity twice over: take the one whose unit is known, and SI before others.
            best = [place for place in best if headings[place].unit] or best
            best = [place for place in best if headings[place].unit in ("s", "m/s")] or best
        if len(best) > 1:
            shown = listing([f"{names[place]} (number {place + 1})" for place in best])
            raise InputError(
                f"{self._source} has several columns of {quantity.name}: {shown}; "
                f"choose with {option}"
            )
        if not given and rank != _FRAMES and (len(found) > 1 or rank in (2, RARE)):
            self._notes.append(
                f"the {quantity.name} is taken from column {printable(names[best[0]])}; "
                f"{option} names another"
            )
        return best[0]

    def _check_rows_can_be_counted(self) -> None:
        names, leader = self._names, self._leader
        distance = next(filter(meanings.is_distance, names), "")
        if distance.startswith("<") or (leader.rate and distance and distance == names[0]):
            self._check_holds_times(distance)
        distance = distance or (names[0] if meanings.may_be_distance(names[0]) else "")
        if leader.rate:
            if distance:
                self._notes.append(
                    f"column {printable(distance)} is not used; if the cycle is by distance, "
                    "its rows are not evenly spaced in time and --rate misreads it"
                )
            return
        rate = "if its rows are evenly spaced in time, give their rate with --rate HZ"
        if len(names) == 1:
            raise NoTraceError(f"{self._source} has no time column; {rate}")
        has_speed = leader.speed_column or candidates(names, SPEED, None)
        options = "--time-column" if has_speed else "--time-column and --speed-column"
        other = f"There may be no time column: {rate}"
        if distance:
            other = f"If there is none, the cycle is by distance; {_BY_DISTANCE}"
        raise NoTraceError(
            f"{self._source} has no column named as a time{hint(names, options)}. {other}"
        )

    def _check_holds_times(self, name: str) -> None:
        column = f"{self._source}: column {printable(name)}"
        if meanings.is_distance(name):
            raise InputError(
                f"{column} holds distances, so the cycle is by distance; {_BY_DISTANCE}"
            )
        # In a header of units alone, such as `s,km/h`, s is seconds.
        of_units = any(it.unit and not it.name for it in map(SPEED.read, self._names))
        if meanings.may_be_distance(name) and not (self._leader.time_unit or of_units):
            raise InputError(
                f"{column} may hold distances; if it holds seconds, head it time_s. "
                f"Otherwise the cycle is by distance; {_BY_DISTANCE}"
            )
        if normalized(name) in WEEK_TITLES:
            raise InputError(f"{column} counts weeks; give --time-column the seconds of the week")
        if meanings.is_measure(name):
            raise InputError(f"{column} holds no times; there may be no time column")


def _match_rank(quantity: Quantity, name: str) -> int | None:
    rank = quantity.match_rank(name)
    is_frame = quantity is TIME and rank is None and meanings.counts_frames(name)
    return _FRAMES if is_frame else rank
