"""An animated GIF of saved runs: a lane for each, above the speeds and gaps so far."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import GifImagePlugin, Image

from platoon_mpc.results.log import Log
from platoon_mpc.results.saved_run import SavedRun
from platoon_mpc.support.progress import ProgressBar
from platoon_mpc.support.types import Array
from platoon_mpc.views.lane_chart import STANDING_COLOURS
from platoon_mpc.views.metric_plots import run_colours
from platoon_mpc.views.plots import follower_styles, plain
from platoon_mpc.views.road_view import PEDALS, PlatoonView, TrafficView

_FRAME_MS = 60
_MOST_FRAMES, _MOST_TRAFFIC_FRAMES = 250, 450
_LAST_FRAME_MS = 1000
_PALETTE_SIZE, _TRANSPARENT = 128, 255
# In a GIF: that a frame is drawn over the last one, and the final byte.
_KEEP, _END_OF_GIF = 1, b";"
# Image.Dither.NONE, a name that Pillow has only from 9.1 on.
_NO_DITHER: Any = 0
_PLATOON_HEIGHT, _TRAFFIC_HEIGHT, _CHART_HEIGHT = 0.65, 1.25, 1.7


def animate(runs: Sequence[SavedRun], window: tuple[float, float], path: Path) -> None:
    """Play the times in ``window`` in real time, or faster if that would take over 15 s.

    Open traffic has more to follow, and may take 27 s.
    """
    logs = [run.log for run in runs]
    titles = [f"{run.label}: " * (len(runs) > 1) + run.description for run in runs]
    in_traffic = sum(log.manoeuvres is not None for log in logs)
    most = _MOST_TRAFFIC_FRAMES if in_traffic else _MOST_FRAMES
    count = min(math.ceil((window[1] - window[0]) * 1000 / _FRAME_MS) + 1, most)
    times = np.linspace(*window, count)
    height = 2.3 + len(logs) + 0.8 * in_traffic
    figure = Figure(figsize=(8.8, height), dpi=100, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    heights = [_PLATOON_HEIGHT if log.manoeuvres is None else _TRAFFIC_HEIGHT for log in logs]
    grid = figure.add_gridspec(len(logs) + 1, 2, height_ratios=[*heights, _CHART_HEIGHT])
    view = 1.03 * max(_road_taken(log, window) for log in logs)
    lanes = [
        (PlatoonView if log.manoeuvres is None else TrafficView)(
            figure.add_subplot(grid[row, :]), log, title, view, times[1] - times[0]
        )
        for row, (log, title) in enumerate(zip(logs, titles, strict=True))
    ]
    curves = _add_charts(
        figure.add_subplot(grid[-1, 0]), figure.add_subplot(grid[-1, 1]), runs, window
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
    progress, before = ProgressBar(count, "frames"), None
    # Pillow's `save` would hold every frame in memory.
    with path.open("wb") as file:
        for number, time in enumerate(times.tolist(), 1):
            frame = picture(time).quantize(palette=palette, dither=_NO_DITHER)
            duration = _FRAME_MS if number < count else _LAST_FRAME_MS
            file.writelines(_encoded(frame, before, duration))
            progress.update(number)
            before = frame
        file.write(_END_OF_GIF)
    progress.close()


def _encoded(frame: Image.Image, before: Image.Image | None, duration: int) -> list[bytes]:
    """A GIF's blocks for one frame. Pixels that have not changed are left transparent."""
    if before is None:
        # The file's table of colours must reach to the transparent one.
        full = frame.copy()
        full.putpalette(bytes(frame.getpalette() or []).ljust(3 * (_TRANSPARENT + 1), b"\0"))
        header, _ = GifImagePlugin.getheader(full, info={"loop": 0, "duration": duration})
        return header + GifImagePlugin.getdata(frame, duration=duration, loop=0, disposal=_KEEP)
    pixels = np.array(frame)
    pixels[pixels == np.asarray(before)] = _TRANSPARENT
    return GifImagePlugin.getdata(
        Image.fromarray(pixels), duration=duration, transparency=_TRANSPARENT, disposal=_KEEP
    )


def _road_taken(log: Log, window: tuple[float, float]) -> float:
    """The most that any tail is behind the leader's nose. A run that is over stays at its end."""
    first, last = np.minimum(np.array(window) // log.period, len(log.time) - 1).astype(int)
    tails = log.by_step(np.fmin, log.rows["position"] - log.lengths[log.rows["vehicle"]])
    return float((log.series(0, log.rows["position"]) - tails)[first : last + 2].max())


def _add_charts(
    speed: Any, gap: Any, runs: Sequence[SavedRun], window: tuple[float, float]
) -> list[tuple[Any, Array, Array]]:
    curves = []

    def add(axes: Any, log: Log, values: Array, **style: Any) -> None:
        shown = (log.time >= window[0] - log.period) & (log.time <= window[1] + log.period)
        (line,) = axes.plot(log.time[shown], values[shown], linewidth=1.2, **style)
        curves.append((line, log.time[shown], values[shown]))

    if len(runs) == 1:
        log = runs[0].log
        speeds, gaps = log.rows["speed"], log.gap
        for index, style in follower_styles(log):
            add(speed, log, log.series(index, speeds), **style)
            add(gap, log, log.series(index, gaps), **style)
        add(speed, log, log.series(0, speeds), color="black", linestyle="--")
        titles = ("speed (m/s), leader dashed", "gap (m)")
    else:
        for run, colour in zip(runs, run_colours(len(runs)), strict=True):
            log, label = run.log, f" {plain(run.label[:20])}"
            add(speed, log, log.of_last(log.rows["speed"]), color=colour, label=label)
            add(gap, log, log.by_step(np.fmin, log.gap), color=colour)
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
