import csv
import shlex

import pytest
from trace_files import FOOT, PORTAL_HEADER, as_csv, feet_per_second, portal_rows

from platoon_mpc.cli.main import main


@pytest.fixture
def export(tmp_path):
    holed = portal_rows(vehicle=30, count=60, base=20)
    rows = [
        *portal_rows("us-101", vehicle=7, base=70, lane=1),
        *portal_rows(vehicle=7, count=101, origin=1_200_000_000_000, base=50, lane=3),
        *portal_rows(vehicle=7),
        *holed[:20],
        *holed[40:],
    ]
    path = tmp_path / "my export.csv"
    path.write_text(as_csv([PORTAL_HEADER, *rows]))
    return str(path)


@pytest.fixture
def listed(export, capsys):
    def listed(*options):
        assert main(["traces", export, "--csv", *options]) == 0
        return list(csv.DictReader(capsys.readouterr().out.splitlines()))

    return listed


def test_each_vehicle_is_described(listed):
    rows = listed()
    assert [[*list(row.values())[:5], row["needs"]] for row in rows] == [
        ["7", "i-80", "1", "2", "3.9", ""],
        ["7", "i-80", "2", "3", "10.0", ""],
        ["30", "i-80", "1", "2", "5.9", "--max-gap"],
        ["7", "us-101", "1", "1", "3.9", ""],
    ]
    figures = [
        float(rows[0][name]) for name in ("min_speed_mps", "max_speed_mps", "peak_accel_mps2")
    ]
    assert figures == pytest.approx([30 * FOOT, max(feet_per_second(40)) * FOOT, 4 * FOOT])


@pytest.mark.parametrize(
    ("options", "lanes"),
    [
        ("--site us101", "1"),
        ("--lane 3", "3"),
        ("--vehicle-id 7 --track 1", "21"),
        ("--min-duration 5", "32"),
        ("--min-speed 10 --max-speed 20", "3"),
        ("--max-accel 1", ""),
    ],
)
def test_filters(listed, options, lanes):
    assert "".join(row["lanes"] for row in listed(*options.split())) == lanes


def test_the_printed_command_picks_the_first_vehicle(export, capsys):
    assert main(["traces", export, "--lane", "3", "--smooth", "1"]) == 0
    out, err = capsys.readouterr()
    assert "1 of 4 vehicles" in out
    assert "smoothing over 1 s" in err
    command = shlex.split(out.splitlines()[-1].partition(": ")[2])
    assert command[:4] == ["platoon-mpc", "run", "--leader", export]
    assert " ".join(command[4:]) == "--vehicle-id 7 --site i-80 --track 2 --smooth 1"


def test_a_file_s_text_stays_text(tmp_path, capsys):
    path = tmp_path / "odd.csv"
    path.write_text("vehicle,time_s,speed_mps\n=A1\x1b[2J,0,1\n=A1\x1b[2J,1,1\n")
    assert main(["traces", str(path), "--csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("'=A1")
    assert main(["traces", str(path)]) == 0
    assert "\x1b" not in capsys.readouterr().out


@pytest.mark.parametrize("options", ["--min-speed nan", "--track 0", "--vehicle-id 8", "--sheet 1"])
def test_bad_options(export, capsys, options):
    assert main(["traces", export, *options.split()]) == 2
    assert options.split()[0] in capsys.readouterr().err
