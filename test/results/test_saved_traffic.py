import json
import random

import numpy as np
import pytest
from traffic_runs import EVENTS, cruise, record, with_events

from platoon_mpc.cli.main import main
from platoon_mpc.results.lane import Role
from platoon_mpc.results.metrics import string_gains
from platoon_mpc.results.output import save_numbers
from platoon_mpc.results.saved_run import load_run
from platoon_mpc.support.errors import InputError
from platoon_mpc.views.saving import save_run


def rewrite(folder, change):
    header, *rows = (folder / "trajectory.csv").read_text().splitlines()
    (folder / "trajectory.csv").write_text("\n".join([header, *change(rows)]))


def test_a_run_reads_back_whatever_the_order_of_its_rows(tmp_path):
    run = cruise()
    save_numbers(run, tmp_path, None)
    rewrite(tmp_path, lambda rows: random.Random(1).sample(rows, len(rows)))
    saved = load_run(tmp_path, "")
    figures = saved.figures()
    assert saved.log.ids == run.ids == [0, 1, 2, 3, 90, 11]
    for name in ("vehicle", "position", "speed", "spacing_error", "role", "cooperating"):
        np.testing.assert_array_equal(saved.log.rows[name], run.log().rows[name])
    assert (figures["min_gap_m"], figures["max_jerk_mps3"], figures["mean_messages"]) == (6, 0, 1)
    assert figures["manoeuvre_outcomes"] == {"completed": 2, "refused": 0, "aborted": 1}


def test_figures_compare_with_whatever_is_ahead_and_spare_a_strangers_comfort(tmp_path):
    def moving(own, start, braking, role, time):
        return own, start + 20 * time - braking * time**2 / 2, 20 - braking * time, role

    line = [(0, 0, 0, Role.HEAD), (90, -30, 4, Role.STRANGER), (1, -60, 2, Role.MEMBER)]
    run = record(with_events(EVENTS), [[moving(*own, k / 10) for own in line] for k in range(11)])
    assert save_numbers(run, tmp_path, None)["time_outside_comfort_s"] == 0
    saved = load_run(tmp_path, "")
    assert string_gains(saved.log)[0] == pytest.approx(0.5)
    assert saved.figures()["time_outside_comfort_s"] == 0
    assert saved.figures()["min_time_to_collision_s"] == pytest.approx((18 - 1) / 2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows[:-1], "20 rows with id 11.* had 21"),
        (lambda rows: [row for row in rows if "stranger" not in row], "0 rows with id 90"),
        (lambda rows: [*rows, rows[5]], "has this time and id too"),
        (lambda rows: [row.replace(",90,", ",91,") for row in rows], "line 44: id is not that"),
        (lambda rows: [row.replace("human", "robot") for row in rows], "not one of member, head"),
        (lambda rows: [row.replace("0.0,3,-90", "0.0,7,-90") for row in rows], "not a place"),
        (lambda rows: [row.replace("0.0,3,-90", "0.0,2,-90") for row in rows], "and vehicle too"),
        (lambda rows: [row.replace("0.0,3,-90", "0.0,3,-91") for row in rows], "line 5: spacing_m"),
    ],
)
def test_a_damaged_trajectory_is_explained(tmp_path, change, words):
    save_numbers(cruise(), tmp_path, None)
    rewrite(tmp_path, change)
    with pytest.raises(InputError, match=words):
        load_run(tmp_path, "")


@pytest.mark.parametrize("alone", [False, True], ids=["traffic", "the leader alone"])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_run_in_traffic_is_drawn_and_animated(tmp_path, alone):
    lonely = [[(0, 0, 20, Role.HEAD)], [(0, 2, 20, Role.HEAD)]]
    save_run(record(with_events([]), lonely) if alone else cruise(), tmp_path)
    assert main(["report", str(tmp_path), "--animate", "--out", str(tmp_path)]) == 0
    assert {"report.png", "metrics.png", "animation.gif"} <= {
        own.name for own in tmp_path.iterdir()
    }
    (figures,) = json.loads((tmp_path / "metrics.json").read_text())["runs"]
    assert figures["min_gap_m"] == (None if alone else 6)
