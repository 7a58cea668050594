import json
import subprocess
import sys

import pytest
from reference import IMPORTED_FROM

from platoon_mpc.cli.main import main


def test_a_part_is_written_with_the_published_values(tmp_path):
    (tmp_path / "leader.csv").write_text(
        "time_s,speed_mps\n" + "".join(f"{t},25\n" for t in range(19))
    )
    options = ["--leader", tmp_path / "leader.csv", "--out", tmp_path, "--jobs", "2"]
    options += ["--platoons", "medium", "--scenarios", "3", "--horizons", "1"]
    command = [sys.executable, "-m", "platoon_mpc", "reproduce", *options]
    assert subprocess.run(command, cwd=IMPORTED_FROM, check=False).returncode == 0
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["complete"]
    assert [case["method"] for case in results["cases"]] == ["paper", "scp-dr"]
    for case in results["cases"]:
        # Follower 7's, from the paper's closed form 2 ζ (difference in resistance) / α.
        assert case["steady_error_m"] == pytest.approx(0.0511, abs=2e-4)
        assert case["relative_error_mean"] < 1e-3
        assert case["messages_mean"] > 1
        assert (tmp_path / f"scenario3-medium-{case['method']}.png").exists()
    assert "0.0431 / 0.0511 / 0.0511" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    summary = json.loads((tmp_path / "cases/medium-scenario3-p1-paper/summary.json").read_text())
    assert {car["max_accel"] for car in summary["settings"]["platoon"]["followers"]} == {1.8}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--scenarios 3", "name its file with --leader"),
        ("--vehicle-id 0", "name its file with --leader"),
        ("--scenarios 1 --leader a.csv", "--leader is for scenario 3"),
        ("--leader brake", "choose the others with --scenarios"),
        ("--leader missing.csv", "missing.csv"),
        ("--horizons 6", "invalid choice"),
        ("--jobs 0", "at least 1"),
        ("--scenarios 1", "already holds tables.md"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(tmp_path, capsys, options, cause):
    (tmp_path / "tables.md").write_text("mine")
    assert main(["reproduce", "--out", str(tmp_path), *options.split()]) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
