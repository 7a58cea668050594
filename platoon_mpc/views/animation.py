"""An animated GIF of saved runs: a lane for each, above the speeds and gaps so far."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image

from platoon_mpc.results.metrics import Drive
from platoon_mpc.results.spacing import largest
from platoon_mpc.support.progress import Progress
from platoon_mpc.support.types import Array
from platoon_mpc.views.lane_chart import STANDING_COLOURS
from platoon_mpc.views.metric_plots import run_colours
from platoon_mpc.views.plots import follower_styles, plain
from platoon_mpc.views.road_view import PEDALS, PlatoonRoad, TrafficRoad

_FRAME_MS = 60
_MOST_FRAMES, _MOST_TRAFFIC_FRAMES = 250, 450
_LAST_FRAME_MS = 1000
_PALETTE_SIZE = 128
# Image.Dither.NONE, a name that Pillow has only from 9.1 on.
_NO_DITHER: Any = 0
_PLATOON_HEIGHT, _TRAFFIC_HEIGHT, _CHART_HEIGHT = 0.65, 1.25, 1.7


def animate(
    drives: Sequence[Drive], titles: Sequence[str], window: tuple[float, float], path: Path
) -> None:
    """Play the times in ``window`` in real time, or faster if that would take over 15 s.

    Open traffic has more to follow, and may take 27 s.
    """
    in_traffic = sum(drive.traffic is not None for drive in drives)
    most = _MOST_TRAFFIC_FRAMES if in_traffic else _MOST_FRAMES
    count = min(math.ceil((window[1] - window[0]) * 1000 / _FRAME_MS) + 1, most)
    times = np.linspace(*window, count)
    height = 2.3 + len(drives) + 0.8 * in_traffic
    figure = Figure(figsize=(8.8, height), dpi=100, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    heights = [_TRAFFIC_HEIGHT if drive.traffic else _PLATOON_HEIGHT for drive in drives]
    grid = figure.add_gridspec(len(drives) + 1, 2, height_ratios=[*heights, _CHART_HEIGHT])
    view = 1.03 * max(_road_taken(drive, window) for drive in drives)
    lanes = [
        (TrafficRoad if drive.traffic else PlatoonRoad)(
            figure.add_subplot(grid[row, :]), drive, title, view, times[1] - times[0]
        )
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


def _road_taken(drive: Drive, window: tuple[float, float]) -> float:
    """The most that any tail is behind the leader's nose. A run that is over stays at its end."""
    first, last = np.minimum(np.array(window) // drive.period, len(drive.time) - 1).astype(int)
    position = drive.position[first : last + 2]
    return largest(position[:, :1] - position + drive.lengths)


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
        gaps = drive.gap
        for index, style in follower_styles(drive.followers, drive.traffic and drive.traffic.lane):
            add(speed, drive, drive.speed[:, index + 1], **style)
            add(gap, drive, gaps[:, index], **style)
        add(speed, drive, drive.speed[:, 0], color="black", linestyle="--")
        titles = ("speed (m/s), leader dashed", "gap (m)")
    else:
        for drive, colour in zip(drives, run_colours(len(drives)), strict=True):
            add(
                speed,
                drive,
                drive.of_tail(drive.speed),
                color=colour,
                label=f" {plain(drive.label[:20])}",
            )
            add(gap, drive, np.fmin.reduce(drive.gap, axis=1), color=colour)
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
    bodies = np.vstack([PEDALS(np.arange(PEDALS.N)), to_rgba_array([*STANDING_COLOURS.values()])])
    fixed = np.round(255 * bodies[:, :3]).astype(int).ravel().tolist()
    palette = last.quantize(_PALETTE_SIZE - len(bodies), dither=_NO_DITHER)
    palette.putpalette([*fixed, *(palette.getpalette() or [])][: 3 * _PALETTE_SIZE])
    return palette
