import math

import pytest
from viewing import answer, cruising

from platoon_mpc.control.messages import Status
from platoon_mpc.views.terminal_table import platoon_table


def test_a_row_for_each_vehicle():
    now = cruising(2, spacing=[60.25, 59.9999], answers={2: answer(Status.FALLBACK, rounds=3)})
    assert [" ".join(line.split()) for line in platoon_table(now, 79, 22)] == [
        "vehicle mode spacing error speed command safe rounds latency",
        "m m m/s m/s² m ms",
        "0 leader 25.00 0.00",
        "1 optimal 60.25 0.250 25.00 0.00 40.0 0 12",
        "2 fallback 60.00 0.000 25.00 0.00 40.0 3 12",
    ]


@pytest.mark.parametrize("followers", [1, 19, 20, 1000])
@pytest.mark.parametrize(("width", "height"), [(79, 22), (39, 8), (200, 60), (3, 5), (79, 1)])
def test_it_fits_any_terminal(followers, width, height):
    lines = platoon_table(cruising(followers), width, height)
    assert len(lines) == (min(followers + 3, height) if height >= 5 else 0)
    assert all(len(line) <= width for line in lines)


def test_a_narrow_terminal_loses_whole_columns():
    assert platoon_table(cruising(1), 42, 22)[-1].split() == ["1", "optimal", "60.00", "0.000"]


def test_a_long_platoon_shows_who_is_in_trouble_and_sums_up_the_rest():
    spacing = [60.0] * 100
    spacing[29], spacing[39], spacing[79] = 61.0, 150.0, 5.0
    now = cruising(100, spacing=spacing, answers={57: answer(Status.GUARDED)})
    lines = platoon_table(now, 79, 10)
    assert [int(line.split()[0]) for line in lines[2:-1]] == [0, 1, 2, 40, 57, 80, 100]
    assert lines[-1] == "and 94 more: 0 not optimal, errors up to 1.000 m"


def test_columns_that_only_ros_fills_are_left_out():
    now = cruising(1, answers={1: answer(safe=math.nan, latency=math.nan)})
    assert platoon_table(now, 79, 22)[0].split()[-2:] == ["command", "rounds"]


def test_a_name_cannot_move_the_cursor():
    config = {"platoon": {"followers": [{"name": "é\n\033[2J卡车 and more"}]}}
    assert platoon_table(cruising(1, config), 79, 22)[-1].startswith("1 é??[2J?? a optimal")
