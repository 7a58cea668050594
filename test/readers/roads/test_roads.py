"""Reading roads, by way of the settings that name them."""

import gzip
import math

import numpy as np
import pytest
from trace_files import write_xlsx

from platoon_mpc.api import InputError, load_settings
from platoon_mpc.model.road import CURVATURE, GRADE, SPEED_LIMIT
from platoon_mpc.readers.roads import table
from platoon_mpc.readers.roads.reading import road_of

DRIVE = "time_s,speed_mps,{}\n0,10,{}\n10,10,{}\n20,0,{}\n30,0,{}\n"


@pytest.fixture
def read(tmp_path):
    def road(content, option="road", **options):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return road_of(load_settings(**{option: path}, **options))

    return road


def at(road, column, *places):
    return road.along(column, np.array(places, float)).tolist()


def gpx(east, north, height):
    points = "".join(
        f'<trkpt lat="{48 + y / 111_190:.8f}" lon="{11 + x / 74_625:.8f}"><ele>{z:.1f}</ele>'
        "</trkpt>"
        for x, y, z in zip(east, north, height, strict=True)
    )
    return f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>"


@pytest.mark.parametrize(
    "content",
    [
        "distance_m,grade\n0,0.02\n2000,-0.04\n",
        "Survey of 3 May\n\nDistance [km];Gradient [%]\n0;2,0\n2,0;-4,0\n",
        "distance\tslope\nkm\t%\n0\t2\n2\t-4\n",
        "dist (m) grade (%)\n0 2\n# the summit\n2000 -4\n",
        'chainage_m,grade\n0,2%\n"2,000",-4%\n',
        "distance,grade\n0km,0.02\n2km,-0.04\n",
        "s_ft,incline_deg\n0,1.145763\n6561.68,-2.29061\n",
        "distance_m,grade_permille\n0,20\n2000,-40\n".encode("utf-16"),
        gzip.compress(b"distance_m,grade\n0,0.02\n2000,-0.04\n", mtime=0),
    ],
    ids=range(9),
)
def test_one_road_in_many_spellings(read, content):
    road = read(content)
    assert road.length == pytest.approx(2000)
    assert at(road, GRADE, -50, 1000, 2000) == pytest.approx([0.02, -0.01, -0.04], abs=1e-6)


def test_a_workbook(tmp_path):
    rows = [["distance_m", "grade"], [0, 0.02], [2000, -0.04]]
    write_xlsx(tmp_path / "road.xlsx", {"About": [["a survey"]], "Road": rows})
    road = road_of(load_settings(road=tmp_path / "road.xlsx"))
    assert at(road, GRADE, 1000) == pytest.approx([-0.01])


@pytest.mark.parametrize(("heading", "most"), [("grade", 0.8), ("slope", 0.04), ("gradient", 1)])
def test_a_grade_that_could_be_either_is_asked_about(read, heading, most):
    content = f"distance_m,{heading}\n0,0\n100,{most}\n"
    with pytest.raises(InputError, match="--grade-unit percent or --grade-unit fraction"):
        read(content)
    assert at(read(content, grade_unit="percent"), GRADE, 100) == pytest.approx([most / 100])


def test_every_guess_is_told(read):
    road = read("distance,grade,speed_limit,lanes\n500,4,80,2\n600,,,2\n700,2,60,2\n")
    assert at(road, GRADE, 100) == pytest.approx([0.03])
    assert at(road, SPEED_LIMIT, 150, 200) == pytest.approx([80 / 3.6, 60 / 3.6])
    told = " ".join(road.notes)
    for guess in ("read in m;", "as percent", "in km/h", "at 500 m", "line 3", "not used: lanes"):
        assert guess in told
    assert not read("distance_m,grade\n0,0\n100,0.04\n").notes


def test_a_bend_lowers_the_limit_by_the_sideways_acceleration(read):
    content = "distance_m,radius_m,speed_limit_mps\n0,,25\n100,0,25\n100,-50,25\n200,-50,none\n"
    assert at(read(content), SPEED_LIMIT, 50, 150) == pytest.approx([25, 10])
    assert at(read(content, lateral_acceleration=0.5), SPEED_LIMIT, 150) == pytest.approx([5])


def test_vectos_rows_hold_until_the_next_and_its_stops_are_kept(read):
    road = read(
        "<s>,<v>,<grad>,<stop>\n0,0,0.5,2\n9,36,0.8,0\n500,0,-0.2,30\n501,72,0,0\n900,72,0,0"
    )
    assert at(road, GRADE, 8, 499, 500.5) == pytest.approx([0.005, 0.008, -0.002])
    assert at(road, SPEED_LIMIT, 1, 499, 500) == pytest.approx([10, 10, 20])
    assert road.stops == ((0, 2), (500, 30))


def test_exact_heights_are_kept_and_rounded_ones_are_smoothed(read):
    road = read("distance_km,elevation_m\n0,100\n1,140\n2,100\n")
    assert road.elevation(np.array([500.0, 1000, 2000])) == pytest.approx([20, 40, 0])
    rows = "".join(f"{place},{place // 100}\n" for place in range(0, 3000, 10))
    grades = at(read(f"distance_m,altitude_m\n{rows}"), GRADE, *range(200, 2800))
    assert grades == pytest.approx([0.01] * 2600, abs=0.001)


def test_a_noisy_track_gives_the_roads_hills_and_no_bends(read):
    random, place = np.random.default_rng(2), np.arange(0, 12_001, 22.0)
    east, north, noise = random.normal(0, [[1.5], [1.5], [2.0]], (3, len(place)))
    height = 300 - 12 * np.cos(2 * np.pi * place / 3000) + noise
    height[100], east[200] = 0, 5000
    road = read(gpx(east, north + place, height))
    error = road.along(GRADE, place) - 0.025 * np.sin(2 * np.pi * place / 3000)
    assert road.length == pytest.approx(place[-1], rel=0.002)
    assert np.sqrt(np.mean(error**2)) < 0.004
    assert road.table[:, SPEED_LIMIT].min() > 30
    assert sum("left out: 1" in note for note in road.notes) == 2


def test_a_tracks_bend_to_the_left_has_its_curvature(read):
    angle = np.linspace(0, math.pi, 60)
    road = read(gpx(200 * np.cos(angle), 200 * np.sin(angle), 0 * angle))
    assert at(road, CURVATURE, 100, 314, 500) == pytest.approx([1 / 200] * 3, rel=0.02)
    assert at(road, SPEED_LIMIT, 314) == pytest.approx([20], rel=0.02)


def test_a_traces_own_grades_lie_along_its_distance(read):
    content = DRIVE.format("grad [%]", 1, 3, -2, -2)
    for road in (read(content, "leader"), read(content), read(content, "leader", smooth=0.01)):
        assert at(road, GRADE, 50, 100, 150) == pytest.approx([0.02, 0.03, -0.02], abs=1e-4)
    assert at(read(content, "leader", trace_from=10), GRADE, 0) == pytest.approx([0.03])
    assert read(content, "leader", road="flat") is None
    assert read(DRIVE.format("Lenkwinkel [Grad]", 1, 3, 2, 2), "leader") is None


def test_a_traces_doubtful_grades_stop_trucks_but_not_cars(read):
    content = DRIVE.format("slope", 0.1, 0.3, 0.2, 0.2)
    with pytest.raises(InputError, match="--grade-unit"):
        read(content, "leader", platoon="trucks")
    road = read(content, "leader")
    assert at(road, GRADE, 100) == [0]
    assert "left out" in road.notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("0,0.01\n100,0.02\n", "no header"),
        ("x,y,z\n0,0,0\n10,10,1\n", "no header"),
        ("distance_m,grade\n0,0.01\n", "fewer than two rows"),
        ("distance_m,grade\n5,0\n5,0\n", "no length"),
        ("distance_m,grade\n0,0\n100,0\n50,0\n", "line 4: distance_m is 50, less than"),
        ("distance_m,grade\n0,0\nabout 50,0\n100,0\n", "line 3: distance_m is `about 50`"),
        ("distance_m,grade\n0,0\n100,1e999\n", "line 3: grade is `1e999`"),
        ("distance_m,grade\n0,0\n100,0,02\n", "decimal commas"),
        ("distance_m;grade_pct\n0;1\n1.500;2\n", "thousands mark"),
        ("distance_m,grade\n0,0\n100,60\n", "60%, and the limit is 35%"),
        ("distance_m,elevation_m\n0,0\n1,40\n", "check the units"),
        ("distance_km,grade\n0,0\n6000,0\n", "limit is 5,000 km"),
        ("distance_m,speed_limit_kph\n0,80\n100,-5\n", "line 3: speed_limit_kph is -5"),
        ("distance_m,speed_limit_kph\n0,0\n100,0\n", "0 is a stop"),
        ("distance_m,curvature\n0,0\n100,300\n", "radius under"),
        ("lat,lon,ele\n0,0,0\n95,0,0\n", "no place on Earth"),
        ('<gpx><trk><trkseg><trkpt lat="1" lon="1"/>', "cut short"),
        (gpx([0, 1], [0, 1], [0, 0]), "no two points"),
        ('<?xml version="1.0"?><OpenDRIVE/>', "root <OpenDRIVE>"),
    ],
    ids=range(20),
)
def test_a_bad_road_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_number_of_rows_is_limited(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="over 2 rows"):
        read("distance_m,grade\n0,0\n1,0\n2,0\n")


def test_a_road_is_found_from_its_settings_file_and_read_again_once_changed(tmp_path):
    (tmp_path / "run.yaml").write_text("road: {source: road.csv}")
    settings = load_settings(tmp_path / "run.yaml")
    with pytest.raises(InputError, match="cannot read the road"):
        road_of(settings)
    for length in (100, 2000):
        (tmp_path / "road.csv").write_text(f"distance_m,grade\n0,0\n{length},0\n")
        assert road_of(settings).length == length
