"""A saved run's road from above, by a camera that travels with the leader."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array

from platoon_mpc.results.lane import Manoeuvre, Role
from platoon_mpc.results.log import Log
from platoon_mpc.support.types import Array
from platoon_mpc.views.lane_chart import STANDING_COLOURS, legend_entries, standings
from platoon_mpc.views.plots import plain

PEDALS = LinearSegmentedColormap.from_list("pedals", ["#ff3b30", "#f1f3f5", "#2f9bff"], N=15)
_ASPHALT, _PAINT, _LETTERING = "#343a40", "#868e96", "#f1f3f5"
# The acceleration, in m/s², at which a vehicle's colour is at its strongest.
_FULL_COLOUR = 2.0
_LANE, _NEXT_LANE = -0.12, 0.6
_FRAMES_TO_CHANGE_LANE = 6
_FRAMES_TO_READ = 20
_LABELS_IN_VIEW = 45
_MOST_CAPTIONS = 4
_UNDER_WAY = {"join": "joins", "leave": "leaves", "split": "splits off", "merge": "merges"}


class _RoadView:
    """``view`` is the length of road to show, and ``frame`` the seconds between two frames."""

    artists: list[Any]
    _MARKED: tuple[float, ...]

    def __init__(self, axes: Any, log: Log, title: str, view: float, frame: float) -> None:
        self._log, self._view, self._time = log, view, log.time
        self._moved = log.later(log.rows["position"]) - log.rows["position"]
        # Marks that are close for the distance moved in a frame would seem to run backwards.
        self._pitch = max(4.0 * frame * float(log.series(0, log.rows["speed"]).max()), view / 14.0)
        axes.set(xlim=(-view, 0.03 * view), ylim=(-1, 1), xticks=[], yticks=[], facecolor=_ASPHALT)
        axes.set_title(plain(title[:72]), loc="left", fontsize=10)
        self._bodies = PolyCollection([], cmap=PEDALS, norm=Normalize(-_FULL_COLOUR, _FULL_COLOUR))
        axes.add_collection(self._bodies)
        (self._marks,) = axes.plot([], [], color=_PAINT, linewidth=1.5, antialiased=False)
        self._clock = _above(axes, 1.0, "", fontsize=10)
        self.artists = [self._marks, self._bodies, self._clock]

    def show(self, time: float) -> None:
        """Place everything as at ``time``. A run that is over stays at its end."""
        log = self._log
        time = min(time, float(self._time[-1]))
        step = min(int(time / log.period + 1e-9), len(self._time) - 1)
        rows, moved = log.rows[log.at(step)], self._moved[log.at(step)]
        moved = np.where(np.isnan(moved), rows["speed"] * log.period, moved)
        position = rows["position"] + (time / log.period - step) * moved
        self._place(position - position[0], step, time)
        starts = np.arange(self._pitch, -self._view - self._pitch, -self._pitch)
        dashes = starts[:, None] - position[0] % self._pitch + [0.0, self._pitch / 3, np.nan]
        self._marks.set_data(
            np.tile(dashes.ravel(), len(self._MARKED)), np.repeat(self._MARKED, dashes.size)
        )
        self._clock.set_text(f"{time:.1f} s")

    def _place(self, front: Array, step: int, time: float) -> None:
        """``front`` has the noses of those in the lane, from the leader's."""
        raise NotImplementedError

    def _set_bodies(self, front: Array, lengths: Array, middle: Array, width: float) -> None:
        rear, nose = front - lengths, front - 0.2 * lengths
        across = middle[:, None] + width * np.array([-1, -1, -0.5, 0.5, 1, 1])
        along = np.column_stack([rear, nose, front, front, nose, rear])
        self._bodies.set_verts(list(np.stack([along, across], axis=2)))


class PlatoonView(_RoadView):
    """A platoon that nothing enters or leaves, coloured by its pedals."""

    _MARKED = (-0.72, 0.72)

    def __init__(self, axes: Any, log: Log, title: str, view: float, frame: float) -> None:
        super().__init__(axes, log, title, view, frame)
        self._acceleration = log.acceleration
        self._width = float(np.clip(6.0 * log.lengths.min() / view, 0.08, 0.22))
        for place, word, shade in ((0.72, "braking", 0.0), (0.87, "accelerating", 1.0)):
            _above(axes, place, f"■ {word}", fontsize=9, color=PEDALS(shade))

    def _place(self, front: Array, step: int, time: float) -> None:
        self._set_bodies(front, self._log.lengths, np.zeros(len(front)), self._width)
        self._bodies.set_array(self._acceleration[self._log.at(min(step, len(self._time) - 2))])


class TrafficView(_RoadView):
    """Open traffic, coloured by role, with a line from each vehicle to one it cooperates with.

    Nothing is saved of the next lane, so a vehicle in it is drawn level with the place where it
    enters or leaves.
    """

    _MARKED = ((_LANE + _NEXT_LANE) / 2,)

    def __init__(self, axes: Any, log: Log, title: str, view: float, frame: float) -> None:
        super().__init__(axes, log, title, view, frame)
        self._ids, self._manoeuvres, self._frame = log.ids, log.manoeuvres or [], frame
        self._standings = standings(log)
        self._colours = to_rgba_array(list(STANDING_COLOURS.values()))
        self._width = float(np.clip(6.0 * log.lengths.min() / view, 0.07, 0.2))
        self._links = LineCollection([], color=STANDING_COLOURS["cooperating"], linewidth=1.2)
        axes.add_collection(self._links)
        style = {"color": _LETTERING, "ha": "center", "va": "center", "fontsize": 8}
        self._labels = [axes.text(0, 0, "", clip_on=True, **style) for _ in range(_LABELS_IN_VIEW)]
        self._caption = axes.text(
            0.01, 0.05, "", transform=axes.transAxes, color=_LETTERING, fontsize=10
        )
        self.artists[1:1] = [self._links, *self._labels, self._caption]
        # Each is the step, the vehicle's first or last row, and 1 as it enters or −1 as it goes.
        enters, goes = log.step > 0, (log.next_row < 0) & (log.step < log.step[-1])
        enters[log.next_row[log.next_row >= 0]] = False
        self._changes = sorted(
            [(log.step[row], row, 1) for row in np.flatnonzero(enters)]
            + [(log.step[row] + 1, row, -1) for row in np.flatnonzero(goes)]
        )
        self._joins = defaultdict(list)
        for each in self._manoeuvres:
            if each.kind == "join":
                self._joins[each.vehicle].append(each)
        axes.legend(
            handles=legend_entries(self._standings),
            loc="upper center",
            bbox_to_anchor=(0.5, 0.02),
            ncol=len(STANDING_COLOURS),
            frameon=False,
            fontsize=9,
            handlelength=1.0,
        )

    def _place(self, front: Array, step: int, time: float) -> None:
        lengths, rows = self._log.lengths, self._log.rows[self._log.at(step)]
        line, standing = rows["vehicle"].tolist(), self._standings[self._log.at(step)]
        shown = list(zip(line, front, itertools.repeat(_LANE), standing))
        shown += self._changing_lane(dict(zip(line, front, strict=True)), time)
        columns, noses, middles, codes = map(np.array, zip(*shown, strict=True))
        self._set_bodies(noses, lengths[columns], middles, self._width)
        self._bodies.set_facecolor(self._colours[codes].tolist())
        self._links.set_segments(
            [
                [(front[place], _LANE), (front[place - 1] - lengths[line[place - 1]], _LANE)]
                for place in np.flatnonzero(rows["cooperating"])
            ]
        )
        self._label(columns, noses - lengths[columns] / 2, middles)
        self._caption.set_text("     ".join(self._captions(time)[-_MOST_CAPTIONS:]))

    def _changing_lane(
        self, noses: dict[int, float], time: float
    ) -> list[tuple[int, float, float, int]]:
        """Those that are about to enter or have just left, given the noses of those in the lane."""
        log, shown = self._log, []
        for step, row, sign in self._changes:
            own, when = int(log.rows["vehicle"][row]), self._time[step]
            away = sign * (when - time) / (_FRAMES_TO_CHANGE_LANE * self._frame)
            waits = sign > 0 and any(
                each.requested_s <= time < when <= (each.ended_s or 0.0) + 1e-9
                for each in self._joins[self._ids[own]]
            )
            if (waits or 0.0 <= away <= 1.0) and own not in noses:
                ahead = log.rows[log.starts[log.step[row]] : row]
                nearest = next(other for other in ahead[::-1] if other["vehicle"] in noses)
                nose = noses[nearest["vehicle"]] + log.rows["position"][row] - nearest["position"]
                middle = _LANE + (_NEXT_LANE - _LANE) * min(0.2 + 1.5 * away, 1.0)
                shown.append((own, nose, middle, self._standings[row]))
        return shown

    def _label(self, columns: np.ndarray, along: Array, middles: Array) -> None:
        unused, last = list(self._labels), np.inf
        for own, x, y in zip(columns.tolist(), along.tolist(), middles.tolist(), strict=True):
            if unused and (y != _LANE or last - x >= self._view / _LABELS_IN_VIEW):
                above = self._width + 0.17 if y != _LANE else -self._width - 0.19
                unused.pop().set(position=(x, y + above), text=str(self._ids[own]))
                last = x
        for label in unused:
            label.set_text("")

    def _captions(self, time: float) -> list[str]:
        rows, to_read = self._log.rows, _FRAMES_TO_READ * self._frame
        told = [
            f"{self._ids[rows['vehicle'][row]]} cuts {'in' if sign > 0 else 'out'}"
            for step, row, sign in self._changes
            if 0.0 <= time - self._time[step] <= to_read and not Role(rows["role"][row]).has_radio
        ]
        return told + [
            _caption(each, time)
            for each in self._manoeuvres
            if each.requested_s <= time <= (each.ended_s or 0.0) + to_read
        ]


def _caption(manoeuvre: Manoeuvre, time: float) -> str:
    doing = f"{manoeuvre.vehicle} {_UNDER_WAY[manoeuvre.kind]}"
    return doing if time < (manoeuvre.ended_s or 0.0) else f"{doing}: {manoeuvre.outcome}"


def _above(axes: Any, place: float, text: str, **style: Any) -> Any:
    return axes.annotate(
        text, (place, 1), (0, 6), "axes fraction", "offset points", ha="right", **style
    )
