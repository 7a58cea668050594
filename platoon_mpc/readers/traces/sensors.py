"""Logs in which several sensors take turns to report the speed, so that their rows would blend."""

import numpy as np

from platoon_mpc.readers.tables.cells import is_value
from platoon_mpc.readers.tables.headings import words_of
from platoon_mpc.support.types import Array

# A column of numbers names a sensor only under such a word; it may else repeat the speed.
_TITLES = {
    *("sensor", "source", "src", "device", "receiver", "channel", "antenna", "provider"),
    *("id", "no", "nr", "node", "wheel", "type"),
}
_MOST_SENSORS, _FEWEST_TURNS = 8, 8
# In m/s: sensors that agree more closely than this make one good trace.
_LEAST_OFFSET = 0.1


def sensor_column(names: list[str], rows: list[list[str]], taken: set[int]) -> int | None:
    """The column that may name each row's sensor: one whose few values keep taking turns."""
    turns = {}
    for place in set(range(len(names))) - taken:
        cells = [row[place] for row in rows if place < len(row) and row[place] != names[place]]
        is_titled = bool(_TITLES.intersection(words_of(names[place])))
        holds_names = is_titled or not any(map(is_value, cells))
        count = sum(map(str.__ne__, cells, cells[1:]))
        if holds_names and len(set(cells)) <= _MOST_SENSORS and count >= _FEWEST_TURNS:
            turns[place] = is_titled, count
    return max(turns, key=turns.__getitem__, default=None)


def disagree(time: Array, speed: Array, sensor: np.ndarray) -> bool:
    """Whether the speed is far rougher over all rows than it is over each sensor's own."""
    if (turns := np.count_nonzero(np.diff(sensor))) < _FEWEST_TURNS:
        return False
    order = np.argsort(sensor, kind="stable")
    of_one = sensor[order][2:] == sensor[order][:-2]
    together, apart = _kinks(time, speed).sum(), _kinks(time[order], speed[order])[of_one].sum()
    is_judged = 2 * of_one.sum() > len(time)
    return bool(is_judged and together > max(1.5 * apart, apart + _LEAST_OFFSET * turns))


def _kinks(time: Array, speed: Array) -> Array:
    """How far each speed lies off the line between its neighbours."""
    span = time[2:] - time[:-2]
    share = (time[1:-1] - time[:-2]) / np.where(span > 0, span, np.inf)
    return np.abs(speed[1:-1] - speed[:-2] - share * (speed[2:] - speed[:-2]))
