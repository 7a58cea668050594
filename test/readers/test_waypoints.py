import pytest

from platoon_mpc.readers.waypoints import read_waypoints
from platoon_mpc.support.errors import InputError


@pytest.mark.parametrize(
    "content",
    [
        b"x,y\n0,0\n10.5,-2\n",
        b"x;y\n0;0\n10,5;-2,000\n",
        b"0 0\r\n10.5   -2\r\n\r\n",
        b"# centre line\nY_m;speed;X_m\n0;3;0\n-2;3;10.5\n;;\n",
        'Süd-Schleife\n"x (m)","y (m)",\n"0","0",\n"10.5","-2",\n'.encode("cp1252"),
        "x\ty\n0\t0\n10.5\t−2\n".encode("utf-16"),
        "x, y, z\n0, 0, 1\n1.05e1, -2, 1\n".encode("utf-8-sig"),
    ],
)
def test_layouts(tmp_path, content):
    (tmp_path / "road.csv").write_bytes(content)
    assert read_waypoints(tmp_path / "road.csv") == ((0, 0), (10.5, -2))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x;y\n0;0\n10,500;2\n", "line 3: the comma in 10,500 may be a decimal or a thousands"),
        (b"x,y\n0,0\n10,5,2,0\n", "line 3: the row has 4 values, and the header has 2"),
        (b"0,0,0\n1,10,0\n", "line 1: the row has 3 values, and no header names x and y"),
        (b"lat,lon\n48.1,11.5\n", "line 1: 'lat' is not a number"),
        (b"x,y\n0,nan\n", "line 2: 'nan' is not a number"),
        (b"x,y\n0,0\n#N/A,1\n2,2\n", "line 3: '#N/A' is not a number"),
        (b"PK\3\4\0\0", "is neither text"),
    ],
)
def test_bad_tables(tmp_path, content, message):
    (tmp_path / "road.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_waypoints(tmp_path / "road.csv")
