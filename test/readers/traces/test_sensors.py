"""Sensors that take turns in one log are never blended without a word."""

import itertools
import random

import numpy as np
import pytest
from trace_files import as_csv


def true_speed(time):
    return 15 + 3 * np.sin(time / 4)


def log(offsets, turns, title="source", noise=0.02, rows=600):
    draw = random.Random(1)
    names = turns(draw) if callable(turns) else itertools.cycle(turns)
    cells = [
        [row / 20, f"{true_speed(row / 20) + offsets[name] + draw.gauss(0, noise):.4f}", name]
        for row, name in zip(range(rows), names, strict=False)
    ]
    width = 3 if title else 2
    return as_csv([row[:width] for row in [["time_s", "speed_mps", title], *cells]])


@pytest.mark.parametrize(
    ("offsets", "turns", "title"),
    [
        ({"gps": 0, "wheel": 1}, ["gps", "wheel"], "source"),
        ({"gps": 0, "wheel": 0.3}, ["gps", "wheel"], "Herkunft"),
        ({"gps": 0, "wheel": 8}, ["gps", "wheel"], "source"),
        ({"1": 0, "2": -0.6, "3": 0.5}, "123", "sensor_id"),
        ({"gps": 0, "can": 0.8}, ["gps", *["can"] * 9], "source"),
        ({"a": 0, "b": 0.8}, lambda draw: draw.choices("ab", k=600), "kind"),
    ],
    ids=["two", "any heading", "far apart", "three by number", "unequal rates", "at random"],
)
def test_named_sensors_that_disagree_are_a_question(read, refusal, offsets, turns, title):
    text, first = log(offsets, turns, title), next(iter(offsets))
    assert "--id-column 3 and --vehicle-id one of" in refusal(text, repair=True)
    trace = read(text, id_column="3", vehicle_id=first, max_gap=5)
    start = 0 if not callable(turns) else turns(random.Random(1)).index(first) / 20
    assert trace.speed == pytest.approx(true_speed(start + trace.time), abs=0.1)


@pytest.mark.parametrize("turns", ["ab", "abc"])
def test_unnamed_sensors_that_disagree_get_a_note(read, turns):
    (note,) = read(log({"a": 0, "b": 0.7, "c": -0.4}, turns, title="")).notes
    assert "several sensors took turns" in note


@pytest.mark.parametrize("noise", [0, 0.05, 0.5])
def test_sensors_that_agree_make_one_trace_however_noisy(read, noise):
    trace = read(log({"a": 0, "b": 0.02}, "ab", noise=noise))
    assert (len(trace.time), trace.notes) == (600, ())
