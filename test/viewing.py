"""Snapshots, terminals, programs and recordings for the tests of the live views."""

import contextlib
import fcntl
import os
import pty
import re
import struct
import termios
import threading
from collections import defaultdict

import numpy as np
from rosbags.highlevel import AnyReader

from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.results.lane import listed_lane
from platoon_mpc.results.snapshot import Snapshot, StepReport
from platoon_mpc.settings.loading import load_settings


def answer(status=Status.OPTIMAL, step=0, plan=(0.0, 0.0, 0.0), safe=40.0, latency=0.012, **more):
    return StepReport(step, Decision(0.0, status, np.array(plan), **more), safe, latency)


def cruising(followers=3, config=None, spacing=60.0, driven=1000.0, answers=None):
    """A platoon at 25 m/s. ``answers`` replaces the optimal answer at some places."""
    settings = load_settings(config, followers=followers)
    position = driven - np.concatenate([[0.0], np.cumsum(np.broadcast_to(spacing, followers))])
    given = [(answers or {}).get(place, answer()) for place in range(1, followers + 1)]
    count = followers + 1
    motion = position, np.full(count, 25.0), np.zeros(count)
    return Snapshot(settings, 0.0, *motion, given, listed_lane(settings.platoon))


def read_recording(folder):
    """Every message of recording.mcap by topic, decoded by rosbags from the file alone."""
    messages = defaultdict(list)
    with AnyReader([folder / "recording.mcap"]) as reader:
        for connection, time, data in reader.messages():
            assert time > 0
            messages[connection.topic].append(reader.deserialize(data, connection.msgtype))
    return dict(messages)


def install_program(path, script="exit 0"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(script if script.startswith("#!") else f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


class Terminal:
    """A pseudo-terminal. ``stream`` writes to it, and ``text`` is what has been written."""

    def __init__(self, columns=80, rows=24):
        self._reader, writer = pty.openpty()
        fcntl.ioctl(writer, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        self.stream = open(writer, "w", encoding="utf-8")  # noqa: SIM115
        self._chunks = []
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stream.close()
        self._thread.join(30)
        os.close(self._reader)

    def _drain(self):
        with contextlib.suppress(OSError):
            while chunk := os.read(self._reader, 65536):
                self._chunks.append(chunk)

    @property
    def text(self):
        return b"".join(self._chunks).decode(errors="replace")

    def screen(self):
        """The lines left standing, given the three control sequences that progress uses."""
        lines, row, column = [""], 0, 0
        for token in re.findall(r"\033\[\d*[AJK]|.", self.text, re.DOTALL):
            if token == "\n":
                row += 1
                lines += [""] * (row + 1 - len(lines))
            elif token == "\r":
                column = 0
            elif len(token) == 1:
                lines[row] = lines[row].ljust(column)[:column] + token + lines[row][column + 1 :]
                column += 1
            elif token.endswith("A"):
                row -= int(token[2:-1])
            else:
                lines[row] = lines[row][:column]
                lines = lines[: row + 1] if token.endswith("J") else lines
        return lines
