"""What the monitor shows while the platoon drives. It adds no subscription to the monitor's own."""

import contextlib
import functools
import math
import os
import sys
import time
from collections.abc import Callable
from typing import Any, TextIO

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from visualization_msgs.msg import MarkerArray

from platoon_mpc import msg
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.viewers.diagnostics import diagnostic_array
from platoon_mpc.nodes.viewers.lazy_publisher import (
    DIAGNOSTICS,
    MARKERS,
    OVERVIEW,
    LazyPublisher,
    RecordMessage,
)
from platoon_mpc.nodes.viewers.markers import Markers
from platoon_mpc.results.assembly import Assembly
from platoon_mpc.results.snapshot import Snapshot
from platoon_mpc.support.progress import ProgressBar
from platoon_mpc.views.health import Health
from platoon_mpc.views.scene import scene
from platoon_mpc.views.terminal_table import platoon_table

LANE = "lane"

_FRAME_INTERVAL = 0.1
# rqt_plot redraws its whole figure for each sample: about 50 ms of a core in each window.
_SAMPLE_INTERVAL = 0.5
_HEALTH_INTERVAL = 1.0
_STALLED_AFTER = 3.0
# A long platoon gets fewer frames, not more of the core.
_SHARE_OF_A_CORE = 0.1


class LiveView:
    """Markers, plot samples, health and the terminal. Its pace is the wall clock's."""

    def __init__(self, node: PlatoonNode, terminal: str, record: RecordMessage | None) -> None:
        self._node, self._stream = node, _open_terminal(terminal)
        self._markers = Markers()
        self._scenes = LazyPublisher(node, MarkerArray, MARKERS, record)
        self._samples = LazyPublisher(node, msg.Overview, OVERVIEW, record)
        self._lanes = LazyPublisher(node, msg.Lane, LANE, record)
        self._reports: LazyPublisher | None = None
        self._frame_due = self._sample_due = 0.0
        self.begin_run(Assembly(node.settings, 0, node.ticks_per_step))
        self._every(_FRAME_INTERVAL, self._on_frame)
        if node.settings.view.diagnostics:
            self._reports = LazyPublisher(node, DiagnosticArray, DIAGNOSTICS, record)
            self._every(_HEALTH_INTERVAL, self._report_health)

    def begin_run(self, assembly: Assembly) -> None:
        """Show this run from now on."""
        self._assembly, self.health = assembly, Health(self._node.settings)
        duration = assembly.recording.last_step * self._node.period
        self._progress = ProgressBar(duration, "s", self._stream)
        # By id, the limit in m/s² of the promise that each follower last said that it counts on.
        self.promised: dict[int, float] = {}
        self._shown_tick, self._news = -1, (-1, time.monotonic())

    def close(self) -> None:
        """Publish the last state, and clear the terminal."""
        if now := self._assembly.snapshot():
            self._publish(now, with_sample=True)
            self._report_health()
        self._progress.close()

    def _every(self, interval: float, callback: Callable[[], None]) -> None:
        # Simulated time may stand still, and health must be told then too.
        self._node.create_timer(interval, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _stamp(self) -> Any:
        return self._node.get_clock().now().to_msg()

    def _on_frame(self) -> None:
        began, used = time.monotonic(), time.thread_time()
        if self._assembly.newest_tick == self._shown_tick or began < self._frame_due:
            return
        if (now := self._assembly.snapshot()) is None:
            return
        self._shown_tick = self._assembly.newest_tick
        self._publish(now, with_sample=began >= self._sample_due)
        least = now.spacing.min(initial=math.inf)
        self._progress.update(
            now.time,
            f"leader at {now.speed[0]:.1f} m/s, least spacing {least:.1f} m",
            functools.partial(platoon_table, now) if now.settings.view.table else None,
        )
        self._frame_due = began + (time.thread_time() - used) / _SHARE_OF_A_CORE

    def _publish(self, now: Snapshot, with_sample: bool) -> None:
        self._scenes.offer(lambda: self._markers.of(scene(now, self.promised), self._stamp()))
        if with_sample:
            self._sample_due = time.monotonic() + _SAMPLE_INTERVAL - _FRAME_INTERVAL / 2
            self._samples.offer(lambda: msg.Overview(run=self._node.run.id, **now.overview()))
            self._lanes.offer(lambda: msg.Lane(run=self._node.run.id, **now.lane_fields()))

    def _report_health(self) -> None:
        if self._reports is None:
            return
        if self._assembly.newest_tick != self._news[0]:
            self._news = self._assembly.newest_tick, time.monotonic()
        stalled = time.monotonic() - self._news[1] > _STALLED_AFTER
        findings = self.health.report(self._assembly.snapshot(), stalled)
        namespace = self._node.get_namespace()
        self._reports.offer(lambda: diagnostic_array(findings, namespace, self._stamp()))


def _open_terminal(device: str) -> TextIO:
    """`ros2 launch` gives its nodes a pipe, and prefixes each line, so the table goes round it."""
    if device and not sys.stderr.isatty():
        with contextlib.suppress(OSError):
            descriptor = os.open(device, os.O_WRONLY | os.O_NOCTTY)
            if os.isatty(descriptor):
                return open(descriptor, "w", errors="replace")
            os.close(descriptor)
    return sys.stderr
