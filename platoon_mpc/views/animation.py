"""An animated GIF of saved runs: a lane for each, above the speeds and gaps so far."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from PIL import Image

from platoon_mpc.results.metrics import Drive
from platoon_mpc.support.progress import Progress
from platoon_mpc.support.types import Array
from platoon_mpc.views.metric_plots import run_colours
from platoon_mpc.views.plots import follower_colours, plain

_FRAME_MS = 60
_MOST_FRAMES = 250
_LAST_FRAME_MS = 1000
_PALETTE_SIZE = 128
# Image.Dither.NONE, a name that Pillow has only from 9.1 on.
_NO_DITHER: Any = 0
_ASPHALT = "#343a40"
_PEDALS = LinearSegmentedColormap.from_list("pedals", ["#ff3b30", "#f1f3f5", "#2f9bff"], N=15)
# The acceleration, in m/s², at which a vehicle's colour is at its strongest.
_FULL_COLOUR = 2.0


class _Lane:
    """One platoon, seen from above by a camera that travels with its leader."""

    def __init__(self, axes: Any, drive: Drive, title: str, view: float, stride: float) -> None:
        self._drive, self._view = drive, view
        self._acceleration = drive.acceleration
        self._width = float(np.clip(6.0 * drive.lengths.min() / view, 0.08, 0.22))
        # Marks that are close for the distance moved in a frame would seem to run backwards.
        self._pitch = max(4.0 * stride, view / 14.0)
        axes.set(xlim=(-view, 0.03 * view), ylim=(-1, 1), xticks=[], yticks=[], facecolor=_ASPHALT)
        axes.set_title(plain(title[:72]), loc="left", fontsize=10)
        self._bodies = PolyCollection([], cmap=_PEDALS, norm=Normalize(-_FULL_COLOUR, _FULL_COLOUR))
        axes.add_collection(self._bodies)
        (self._marks,) = axes.plot([], [], color="#868e96", linewidth=1.5, antialiased=False)
        self._clock = axes.text(1, 1.1, "", transform=axes.transAxes, ha="right", fontsize=10)
        for place, word, shade in ((0.72, "braking", 0.0), (0.87, "accelerating", 1.0)):
            style = {"ha": "right", "fontsize": 9, "color": _PEDALS(shade)}
            axes.text(place, 1.1, f"■ {word}", transform=axes.transAxes, **style)
        self.artists = [self._marks, self._bodies, self._clock]

    def show(self, time: float) -> None:
        """Place everything as at ``time``. A run that is over stays at its end."""
        drive = self._drive
        time = min(time, float(drive.time[-1]))
        step = min(int(time / drive.period), len(drive.time) - 2)
        share = time / drive.period - step
        position = (1.0 - share) * drive.position[step] + share * drive.position[step + 1]
        front = position - position[0]
        rear, nose = front - drive.lengths, front - 0.2 * drive.lengths
        across = np.tile(self._width * np.array([-1, -1, -0.5, 0.5, 1, 1]), (len(front), 1))
        along = np.column_stack([rear, nose, front, front, nose, rear])
        self._bodies.set_verts(list(np.stack([along, across], axis=2)))
        self._bodies.set_array(self._acceleration[step])
        starts = np.arange(self._pitch, -self._view - self._pitch, -self._pitch)
        dashes = starts[:, None] - position[0] % self._pitch + [0.0, self._pitch / 3, np.nan]
        self._marks.set_data(np.tile(dashes.ravel(), 2), np.repeat([-0.72, 0.72], dashes.size))
        self._clock.set_text(f"{time:.1f} s")


def animate(
    drives: Sequence[Drive], titles: Sequence[str], window: tuple[float, float], path: Path
) -> None:
    """Play the times in ``window`` in real time, or faster if that would take over 15 s."""
    count = min(math.ceil((window[1] - window[0]) * 1000 / _FRAME_MS) + 1, _MOST_FRAMES)
    times = np.linspace(*window, count)
    figure = Figure(figsize=(8.8, 2.3 + len(drives)), dpi=100, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    grid = figure.add_gridspec(len(drives) + 1, 2, height_ratios=[0.65] * len(drives) + [1.7])
    view = 1.03 * max(np.ptp(each.position, axis=1).max() + each.lengths[-1] for each in drives)
    stride = max(float(each.speed[:, 0].max()) for each in drives) * (times[1] - times[0])
    lanes = [
        _Lane(figure.add_subplot(grid[row, :]), drive, title, view, stride)
        for row, (drive, title) in enumerate(zip(drives, titles, strict=True))
    ]
    curves = _add_charts(
        figure.add_subplot(grid[-1, 0]), figure.add_subplot(grid[-1, 1]), drives, window
    )
    moving = [artist for lane in lanes for artist in lane.artists] + [curve[0] for curve in curves]
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    def picture(time: float) -> Image.Image:
        canvas.restore_region(background)
        for lane in lanes:
            lane.show(time)
        for line, when, values in curves:
            so_far = np.searchsorted(when, time + 1e-9)
            line.set_data(when[:so_far], values[:so_far])
        for artist in moving:
            figure.draw_artist(artist)
        return Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB")

    # With one palette for all frames nothing flickers, and only what changes is stored.
    palette = _palette(picture(window[1]))
    frames, progress = [], Progress(count, "frames")
    for time in times.tolist():
        frames.append(picture(time).quantize(palette=palette, dither=_NO_DITHER))
        progress.update(len(frames))
    progress.close()
    durations = [_FRAME_MS] * (count - 1) + [_LAST_FRAME_MS]
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def _add_charts(
    speed: Any, gap: Any, drives: Sequence[Drive], window: tuple[float, float]
) -> list[tuple[Any, Array, Array]]:
    curves = []

    def add(axes: Any, drive: Drive, values: Array, **style: Any) -> None:
        shown = (drive.time >= window[0] - drive.period) & (drive.time <= window[1] + drive.period)
        (line,) = axes.plot(drive.time[shown], values[shown], linewidth=1.2, **style)
        curves.append((line, drive.time[shown], values[shown]))

    if len(drives) == 1:
        (drive,) = drives
        for index, colour in follower_colours(drive.followers):
            add(speed, drive, drive.speed[:, index + 1], color=colour)
            add(gap, drive, drive.gap[:, index], color=colour)
        add(speed, drive, drive.speed[:, 0], color="black", linestyle="--")
        titles = ("speed (m/s), leader dashed", "gap (m)")
    else:
        for drive, colour in zip(drives, run_colours(len(drives)), strict=True):
            add(speed, drive, drive.speed[:, -1], color=colour, label=f" {plain(drive.label[:20])}")
            add(gap, drive, drive.gap.min(axis=1), color=colour)
        speed.legend(fontsize=8, frameon=False, loc="lower left")
        titles = ("speed of the last follower (m/s)", "least gap (m)")
    gap.set_ylim(bottom=min(gap.get_ylim()[0], 0.0))
    for axes, title in zip((speed, gap), titles, strict=True):
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_xlabel("time (s)", fontsize=9)
        axes.set(xlim=window, ylim=axes.get_ylim())
        axes.ticklabel_format(useOffset=False)
        axes.tick_params(labelsize=9)
        axes.grid(color="#e9ecef")
        axes.spines[["top", "right"]].set_visible(False)
    return curves


def _palette(last: Image.Image) -> Image.Image:
    """The colours of the last picture, which has every curve, and all those of a vehicle."""
    pedals = _PEDALS(np.arange(_PEDALS.N), bytes=True)[:, :3].ravel().tolist()
    palette = last.quantize(_PALETTE_SIZE - _PEDALS.N, dither=_NO_DITHER)
    palette.putpalette([*pedals, *(palette.getpalette() or [])][: 3 * _PALETTE_SIZE])
    return palette
