"""GPX tracks give their recorded speeds, or else those of their positions."""

import gzip

import pytest
from numpy.testing import assert_allclose
from trace_files import gpx, gpx_point


def steady(speed=15, inside="", seconds=range(10), north=0):
    return [gpx_point(second, north + speed * second, inside) for second in seconds]


@pytest.mark.parametrize(
    "inside",
    [
        "<speed>15.5</speed>",
        "<extensions><speed>\n15.5\n</speed></extensions>",
        "<extensions><t:TrackPointExtension><t:speed>15.5</t:speed></t:TrackPointExtension>"
        "</extensions>",
    ],
)
def test_a_recorded_speed_wins(read, inside):
    trace = read(gpx([steady(inside=inside)]))
    assert (trace.time.tolist(), set(trace.speed), trace.notes) == ([*range(10)], {15.5}, ())


SAME_TRACK = {
    "plain": gpx([steady()]),
    "no declaration": gpx([steady()]).partition("\n")[2],
    "blank lines first": "\n\n" + gpx([steady()]),
    "UTF-16, packed": gzip.compress(gpx([steady()]).encode("utf-16")),
    "a waypoint": gpx([steady()]).replace(
        "<trk>", gpx_point(3, 9, "<speed>1</speed>", "wpt") + "<trk>"
    ),
    "a planned route": gpx([steady()]).replace(
        "<trk>", f"<rte>{gpx_point(None, 0, tag='rtept') * 2}</rte><trk>"
    ),
    "time zones": gpx([steady()]).replace("10:00:05.000Z", "12:00:05+02:00"),
    "repeated points": gpx([sorted(steady() * 2)]),
    "segments, with a jump between": gpx([steady()[:5], steady(north=500)[5:]]),
    "a segment for each point": gpx([[point] for point in steady()]),
    "some speeds": gpx([steady()[:5] + steady(inside="<speed>15</speed>")[5:]]),
    "-1 for speeds": gpx([steady(inside="<speed>-1</speed>")]),
    "zeros for speeds": gpx([steady(inside="<speed>0</speed>")]),
}


@pytest.mark.parametrize("form", SAME_TRACK)
def test_speeds_from_positions(read, form):
    trace = read(SAME_TRACK[form])
    assert trace.time.tolist() == [*range(10)]
    assert_allclose(trace.speed, 15, atol=1e-4)
    assert any("from the positions" in note for note in trace.notes)


def test_uneven_times_give_the_speed_at_each_point(read):
    times = [0, 1, 3, 3.5, 6, 7]
    trace = read(gpx([[gpx_point(time, time**2) for time in times]]))
    assert_allclose(trace.speed[1:-1], 2 * trace.time[1:-1], atol=1e-4)


def test_a_position_that_leaps_away_and_back(read, refusal):
    text = gpx([[gpx_point(time, 15 * time + 100 * (time == 4)) for time in range(9)]])
    assert "line 7: a point has a position far from" in refusal(text)
    assert_allclose(read(text, repair=True).speed, [15] * 8, atol=1e-4)


def test_eastward_across_the_date_line_at_60_degrees(read):
    # A degree of longitude is 55,800 m long there.
    points = [
        gpx_point(at, 0).replace('lat="0.0000000000" lon="20"', f'lat="60" lon="{lon}"')
        for at, lon in enumerate((179.9996, 179.9999, -179.9998))
    ]
    assert_allclose(read(gpx([points])).speed, 0.0003 * 55_800, rtol=1e-4)


def test_a_speed_that_is_not_the_positions_is_told(read):
    assert "positions advance" in read(gpx([steady(inside="<speed>10</speed>")])).notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gpx(), "no track"),
        (gpx([steady(), steady(north=900)]), "segments overlap"),
        (gpx([steady()]).replace('lat="0.0000000000"', 'lat="91"'), "line 3: a point has neither"),
        (gpx([steady()]).replace("10:00:02.000Z", "soon"), "line 5: a point has no readable time"),
        (gpx([steady(inside="<speed>fast</speed>")]), "the speed is `fast`"),
        (gpx([steady()]).replace("</trkseg>", "</other>"), "broken XML"),
        ('<!DOCTYPE gpx [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>', "DOCTYPE"),
        ('<!DOCTYPE gpx [<!ENTITY a SYSTEM "other.txt">]><gpx>&a;</gpx>', "DOCTYPE"),
        (gpx([steady(inside="<a>" * 99 + "</a>" * 99)]), "nested"),
        ("<gpx><!--" + "x" * 5_000_000, "over 4 MB"),
        ("<kml><Document/></kml>", "only GPX"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_refused(refusal, text, cause):
    assert cause in refusal(text)


def test_too_many_points(refusal, monkeypatch):
    monkeypatch.setattr("platoon_mpc.readers.formats.gpx.MAX_POINTS", 9)
    assert "over 9 points" in refusal(gpx([steady()]))
