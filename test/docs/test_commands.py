"""The manual's commands work as they are printed."""

import json
import shutil

import numpy as np
import pytest
from manual import ROOT, blocks, run_page
from ros_support import column_in, require_ros, summary_in
from trace_files import PORTAL_HEADER, as_csv, portal_rows

from platoon_mpc.api import load_settings, simulate


@pytest.mark.by_the_clock
def test_the_readme(tmp_path):
    require_ros()
    rows = [PORTAL_HEADER, *portal_rows(vehicle=1, count=100)]
    (tmp_path / "export.csv").write_text(as_csv(rows))
    run_page("README.md", tmp_path)
    summaries = [summary_in(folder) for folder in (tmp_path / "runs").iterdir()]
    assert len(summaries) >= 3
    assert all(summary["complete"] and not summary["collisions"] for summary in summaries)
    assert sum("step_latency_s" in summary for summary in summaries) == 1
    assert (tmp_path / ".clone/.venv/bin/platoon-mpc").exists()


def test_the_tutorial_prints_what_it_shows(tmp_path):
    _, first, _, both = run_page("tutorial.md", tmp_path)
    (shown,) = (block.text for block in blocks("tutorial.md") if block.language == "text")
    assert shown in first
    softer = f"{summary_in(tmp_path / 'runs/soft')['max_spacing_error_m']:.3f}"
    assert softer in both
    assert f"grown to {softer} m" in (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    assert (tmp_path / "runs/first/report.png").exists()
    assert (tmp_path / "runs/both/metrics.png").exists()


def test_the_trucks_page_goes_from_a_road_to_fuel_against_gap(tmp_path):
    run_page("trucks.md", tmp_path)
    runs = json.loads((tmp_path / "runs/gaps/metrics.json").read_text())["runs"]
    assert np.all(np.diff([run["mean_gap_m"] for run in runs]) > 10)
    assert np.all(np.diff([run["mean_fuel_l_per_100km"] for run in runs]) > 0)
    assert min(runs[-1]["fuel_saving"]) > 0
    assert (tmp_path / "runs/gaps/fuel.png").exists()


def test_the_python_page(tmp_path):
    whole, stepped = run_page("python.md", tmp_path)
    assert len(whole.splitlines()) == 2
    assert float(stepped) > 0


def test_one_file_and_one_line_add_a_plant_a_method_and_a_cost_term(tmp_path):
    shutil.copytree(ROOT / "platoon_mpc", tmp_path / "platoon_mpc")
    edits = [block.text for block in blocks("extending.md") if block.language == "diff"]
    assert [edit.count("\n+") for edit in edits] == [1, 1, 1]
    run_page("extending.md", tmp_path, NUMBA_DISABLE_JIT="1")
    usual = simulate(load_settings(followers=3, duration=70))
    weak, one_pass, calm = (tmp_path / "runs" / name for name in ("weak", "one-pass", "calm"))

    # Holding the first speed takes the usual command, of which the plant delivers 80%.
    holding = column_in(weak, "command_mps2")[45, 1:]
    assert 0.8 * holding == pytest.approx(usual.command[45, 1:], rel=1e-3)

    assert summary_in(one_pass)["messages_per_vehicle_step"]["max"] == 1
    assert usual.summary["messages_per_vehicle_step"]["median"] > 1
    assert summary_in(one_pass)["max_spacing_error_m"] < 2

    # The leader begins to brake in step 51.
    assert column_in(calm, "command_mps2")[51, -1] > usual.command[51, -1] + 0.1
