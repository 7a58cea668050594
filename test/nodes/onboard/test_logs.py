"""`report` joins the logs that vehicles kept on board."""

import json
import shutil

import numpy as np
import pytest
from onboard_rig.in_process import Rig

from platoon_mpc.cli.main import main
from platoon_mpc.results.joined_logs import join_logs, vehicle_folders

pytestmark = [pytest.mark.untimed, pytest.mark.only_computes]


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """Their clocks are 2 s apart, and vehicle 1 is restarted."""
    rig = Rig(tmp_path_factory.mktemp("drive"), keeps_logs=True).boot().run(5)
    rig.kill(1)
    rig.run(0.5).boot(1).run(4)
    for own in range(3):
        rig.kill(own)
    return rig


def test_the_joined_run_is_what_truly_happened(rig):
    log = join_logs(vehicle_folders(rig.folder)).log
    times = (
        log.time
        + float((rig.folder / "vehicle_0/vehicle.csv").read_text().split()[1].split(",")[0])
        - 1000
    )
    for own in (1, 2):
        true_times, speed = rig.truth.of("time", ids=[own]), log.series(own, log.rows["speed"])
        assert np.isfinite(speed).mean() > 0.9
        truth = np.interp(times, true_times, rig.truth.of("speed", ids=[own]))
        assert np.nanmax(np.abs(speed - truth)) < 0.15
        truth = np.interp(times, true_times, rig.truth.of("gap", ids=[own]))
        all_there = np.isfinite(log.series(1, log.gap))
        assert np.nanmax(np.abs(log.series(own, log.gap) - truth)[all_there]) < 0.1


def test_report_takes_the_folders_in_any_order(rig, tmp_path, capsys):
    folders = [
        str(rig.folder / name) for name in ("vehicle_2", "vehicle_0/vehicle.csv", "vehicle_1")
    ]
    assert main(["report", *folders, "--out", str(tmp_path)]) == 0
    [figures] = json.loads((tmp_path / "metrics.json").read_text())["runs"]
    assert figures["collisions"] == 0
    assert figures["min_gap_m"] == pytest.approx(rig.truth.of("gap").min(), abs=0.05)
    assert (tmp_path / "time_space.png").exists()
    assert "on board" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda lines: [*lines[:9], "3,1", *lines[9:]], "line 10: a value is missing"),
        (lambda lines: [*lines[:9], lines[3], *lines[9:]], "line 10: time_s goes back"),
        (lambda lines: lines[:1], "one vehicle's folder"),
        (lambda lines: [], "empty"),
    ],
)
def test_a_damaged_log_is_named(rig, tmp_path, capsys, edit, message):
    for own in (0, 1):
        log = shutil.copytree(rig.folder / f"vehicle_{own}", tmp_path / str(own)) / "vehicle.csv"
    log.write_text("\n".join(edit(log.read_text().splitlines())))
    assert main(["report", str(tmp_path), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
