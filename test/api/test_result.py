import csv
import dataclasses
import pickle
import sys

import numpy as np
import pytest
from memory import write_scenario

from platoon_mpc.api import InputError, Result, load_settings, simulate

TRAFFIC = {
    "preset": "cars",
    "platoon": {"followers": [{"id": 7}, {"id": 3, "length": 4}, {"id": 5, "driver": "human"}]},
    "events": [
        {"time": 1, "kind": "cut_in", "vehicle": 90, "ahead_of": 3, "gap": 8, "length": 6},
        {"time": 2, "kind": "cut_out", "vehicle": 90},
    ],
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    run = simulate(load_settings(TRAFFIC, duration=3), folder)
    with (folder / "trajectory.csv").open() as file:
        return run, list(csv.DictReader(file))


def test_every_array_is_by_step_and_vehicle_and_agrees_with_the_trajectory(saved):
    run, rows = saved
    assert run.ids == [0, 7, 3, 5, 90]
    position, gap = np.full((2, 31, 5), np.nan)
    status = np.full((31, 5), "", object)
    for row in rows:
        cell = round(10 * float(row["time_s"])), run.ids.index(int(row["id"]))
        position[cell], gap[cell] = row["position_m"], row["gap_m"] or "nan"
        status[cell] = row["status"]
    assert np.array_equal(run.position, position, equal_nan=True)
    assert np.array_equal(run.gap, gap, equal_nan=True)
    assert np.array_equal(run.status, status)
    assert run.gap[10, 2] == pytest.approx(8)
    assert (run.status == "fallback").sum() == run.summary["statuses"]["fallback"] > 0


def test_a_vehicle_has_an_acceleration_for_as_long_as_it_is_present(saved):
    run, _ = saved
    assert np.array_equal(np.isnan(run.acceleration), np.isnan(run.speed))
    assert run.acceleration[:-1, :4] == pytest.approx(np.diff(run.speed[:, :4], axis=0) / 0.1)
    assert run.acceleration[19, 4] == run.acceleration[18, 4] != 0


def test_the_frame_has_the_rows_and_columns_of_the_trajectory(saved):
    pandas = pytest.importorskip("pandas")
    run, rows = saved
    frame = run.to_frame()
    assert list(frame) == [*rows[0], "acceleration_mps2"]
    assert frame["id"].tolist() == [int(row["id"]) for row in rows]
    assert frame["status"].fillna("").tolist() == [row["status"] for row in rows]
    assert pandas.api.types.is_float_dtype(frame["gap_m"])
    for name, array in (("gap_m", run.gap), ("acceleration_mps2", run.acceleration)):
        table = frame.pivot(index="time_s", columns="id", values=name)[run.ids]
        assert np.array_equal(table.to_numpy(), array, equal_nan=True)


def test_a_frame_without_pandas_says_what_to_install(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match="pip install pandas"):
        saved[0].to_frame()


def test_arrays_take_memory_only_once_they_are_read_and_a_pickle_keeps_them_all(tmp_path):
    write_scenario(tmp_path, 40)
    run = simulate(load_settings(tmp_path / "passing.json"))
    stored = pickle.dumps(run)
    assert len(stored) < run.position.nbytes
    copy = pickle.loads(stored)
    for name in ("position", "speed", "command", "gap", "acceleration"):
        assert np.array_equal(getattr(copy, name), getattr(run, name), equal_nan=True)


def test_a_result_made_from_its_five_fields_says_what_it_lacks(saved):
    own = Result(*dataclasses.astuple(saved[0]))
    assert np.array_equal(own.speed, saved[0].speed, equal_nan=True)
    with pytest.raises(AttributeError, match="only the five fields"):
        _ = own.gap
