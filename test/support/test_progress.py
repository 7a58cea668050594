import io
import itertools
import sys
from types import SimpleNamespace

import pytest
from viewing import Terminal

from platoon_mpc.support import progress
from platoon_mpc.support.progress import ProgressBar


@pytest.fixture(autouse=True)
def _always_due(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=itertools.count(0, 9).__next__))


def size(width, height):
    return [f"{width} by {height}", "last row"]


def test_a_terminal_is_redrawn_in_place():
    with Terminal(40, 10) as terminal:
        shown = ProgressBar(10, "s", terminal.stream)
        shown.update(1, table=lambda *_: ["a much longer row than later"] * 5)
        shown.update(5, "a note that is too long", size)
    assert terminal.screen() == [
        "",
        "[#####     ] 5 of 10 s, 00:27 left  a n",
        "39 by 8",
        "last row",
    ]


def test_a_warning_stays_above_the_table_and_outlasts_it():
    with Terminal() as terminal:
        shown = ProgressBar(10, "s", terminal.stream)
        shown.update(1, table=size)
        print("warning", file=terminal.stream)
        shown.update(2, table=size)
        shown.close()
    assert terminal.screen() == ["warning", ""]


def test_a_log_gets_lines_and_no_table():
    log = io.StringIO()
    shown = ProgressBar(10, "s", log)
    shown.update(5, "note", size)
    shown.close()
    assert log.getvalue() == "[#####     ] 5 of 10 s, 00:09 left  note\n"


def test_a_dumb_terminal_is_a_log(monkeypatch):
    monkeypatch.setenv("TERM", "dumb")
    with Terminal() as terminal:
        ProgressBar(0, "s", terminal.stream).update(0, table=size)
    assert terminal.text == "[##########] 0 of 0 s, 00:00 left\r\n"


def test_a_terminal_that_was_closed_does_not_end_the_run():
    class HungUp(io.StringIO):
        attempts = 0

        def write(self, text):
            self.attempts += 1
            raise OSError(5, "Input/output error")

    stream = HungUp()
    ProgressBar(10, "s", stream).update(5)
    assert stream.attempts == 1


def test_without_tqdm_the_count_is_still_shown(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    log = io.StringIO()
    shown = ProgressBar(10, "s", log)
    shown.update(5)
    shown.update(6)
    assert log.getvalue() == "5 of 10 s\n6 of 10 s\n"
    assert capsys.readouterr().err.count("note: tqdm is not installed") == 1
