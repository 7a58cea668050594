"""The leader `i80`, against a portal on loopback and a cache of the test's own."""

import json
import socket
import subprocess
import sys

import pytest
from local_portal import FIRST, HEADER, TABLE, serving
from reference import ROOT
from trace_files import FOOT, NGSIM_HEADER, PORTAL_HEADER, as_csv, ngsim_rows

from platoon_mpc import api
from platoon_mpc.cli.main import main
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.readers.ngsim import portal
from platoon_mpc.settings.loading import load_settings, settings_values
from platoon_mpc.support.errors import InputError, RunError

# Three pages of rows, and the empty one that ends them.
ONE_DOWNLOAD = 4
OWN_TRACE = "time_s,speed_mps\n0,17\n5,17\n"


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        yield server


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache/platoon_mpc/ngsim"


@pytest.fixture
def offline(server, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(portal.PORTAL_VARIABLE, f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield


def first_speed(config=None, **options):
    """In ft/s, which tells the portal's vehicles apart."""
    return round(leader_motion(load_settings(config, **options)).speed[0] / FOOT, 6)


def engines(config=None, **options):
    return [car.max_accel for car in load_settings(config, **options).platoon.followers]


def test_a_run_downloads_once_and_its_summary_repeats_it(server, tmp_path, capsys):
    assert main(["run", "--leader", "i80", "--followers", "2", "--out", "i80"]) == 0
    told = capsys.readouterr().err
    assert all(part in told for part in ("CC BY-SA", "vehicle 1, track 1", "1.8 m/s²"))
    saved = json.loads((tmp_path / "i80/summary.json").read_text())["settings"]
    assert [saved["leader"][key] for key in ("source", "vehicle_id", "track")] == ["i80", "1", 1]
    assert main(["run", "--config", "i80/summary.json", "--out", "again"]) == 0
    first, again = (tmp_path / name / "trajectory.csv" for name in ("i80", "again"))
    assert first.read_text() == again.read_text()
    # The folder of results is called i80 too, and is no trace.
    result = api.simulate(api.load_settings(leader="i80", followers=2))
    assert result.speed[0, 0] == pytest.approx(20 * FOOT)
    assert len(server.requests) == ONE_DOWNLOAD


def test_the_user_may_choose_the_vehicle_and_the_track(server):
    assert first_speed(leader="i80", track=2) == 40
    assert first_speed({"leader": {"source": "I-80", "track": 2}}, vehicle_id="07") == 50
    assert first_speed({"leader": {"source": "i80", "vehicle_id": 7}}) == 30
    assert len(server.requests) == 2 * ONE_DOWNLOAD


def test_the_engine_limit_is_raised_only_where_the_user_gives_none():
    own = {"platoon": {"followers": [{"max_accel": 1.2}, {"length": 9}]}}
    assert engines(leader="i80", followers=12) == [1.8] * 12
    assert engines(leader="i80", followers=1, platoon="highway") == [2.5]
    assert engines(leader="i80", followers=1, max_accel=1.1) == [1.1]
    assert engines({"platoon": {"max_accel": 1.5}}, leader="i80", followers=1) == [1.5]
    assert engines(own, leader="i80", followers=3) == [1.2, 1.8, 1.2]
    assert engines({"leader": {"source": "i80"}}, leader="brake", followers=1) == [1.4]


@pytest.mark.parametrize("vehicle", ["0", "-1", "1.5", "../1", "car", "", "9" * 10])
def test_an_id_that_ngsim_cannot_have_is_refused(vehicle):
    with pytest.raises(InputError, match=r"^--vehicle-id is .*whole number from 1"):
        load_settings(leader="i80", vehicle_id=vehicle)


def test_a_file_called_i80_is_still_that_file(server, tmp_path):
    saved = settings_values(load_settings(leader="i80"))
    # As the releases without this setting saved it.
    del saved["leader"]["signal"]
    (tmp_path / "i80").write_text(OWN_TRACE)
    (tmp_path / "mine.yaml").write_text("leader: {source: i80}")
    for settings in (load_settings(leader="i80"), load_settings("mine.yaml")):
        assert leader_motion(settings).speed[0] == 17
        assert (settings.leader.track, settings.platoon.followers[0].max_accel) == (None, 1.4)
    assert server.requests == []
    assert first_speed(saved) == 20


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: "".join(text.splitlines(keepends=True)[:30]),
        lambda text: text.replace(",20.0,", ",21.0,"),
    ],
    ids=["emptied", "cut between rows", "one digit changed"],
)
def test_a_damaged_copy_is_downloaded_again(server, cache, damage):
    first_speed(leader="i80")
    (copy,) = cache.glob("*.csv")
    whole = copy.read_text()
    copy.write_text(damage(whole))
    assert first_speed(leader="i80") == 20
    assert [path.read_text() for path in cache.glob("*.csv")] == [whole]
    assert len(server.requests) == 2 * ONE_DOWNLOAD


def test_a_damaged_copy_is_not_replayed_when_the_portal_fails(server, cache, capsys):
    first_speed(leader="i80")
    (copy,) = cache.glob("*.csv")
    copy.write_text(as_csv([HEADER, *FIRST[:30]]))
    server.script = [(404, "", {})]
    assert main(["run", "--leader", "i80"]) == 1
    assert f"{copy} is damaged" in capsys.readouterr().err


@pytest.mark.parametrize(
    "script",
    [[None, (404, "", {})], [(200, as_csv([HEADER, *TABLE[:9]]), {}), (200, "", {})]],
    ids=["broken off", "another vehicle's rows"],
)
def test_a_failed_download_leaves_nothing_for_the_next_run(server, cache, script):
    server.script = list(script)
    with pytest.raises(RunError):
        first_speed(leader="i80")
    assert [path.suffix for path in cache.iterdir()] == [".lock"]
    assert first_speed(leader="i80") == 20


def test_a_vehicle_that_the_portal_lacks_is_bad_input():
    with pytest.raises(InputError, match="no vehicle 9 at i80"):
        first_speed(leader="i80", vehicle_id=9)


@pytest.mark.parametrize(
    "rows",
    [[PORTAL_HEADER, *TABLE], [NGSIM_HEADER, *ngsim_rows()], ngsim_rows()],
    ids=["whole export", "original columns", "no header"],
)
def test_with_no_network_it_names_the_place_for_the_file(offline, cache, tmp_path, capsys, rows):
    assert main(["run", "--leader", "i80", "--vehicle-id", "7"]) == 1
    message = capsys.readouterr().err.splitlines()[-1]
    assert all(part in message for part in ("cannot reach", "download i80 --vehicle-id 7", "/d/"))
    assert message.endswith(f"save the file as {cache}/i80_vehicle7.csv")
    assert not (tmp_path / "runs").exists()
    (cache / "i80_vehicle7.csv").write_text(as_csv(rows))
    assert first_speed(leader="i80", vehicle_id=7) == 30


def test_a_cache_that_cannot_be_made_is_named_before_any_download(server, tmp_path):
    (tmp_path / "cache").write_text("in the way")
    with pytest.raises(InputError, match="set XDG_CACHE_HOME"):
        first_speed(leader="i80")
    assert server.requests == []


def test_processes_that_start_together_share_one_download(server):
    script = (
        "from platoon_mpc.leader.motion import leader_motion\n"
        "from platoon_mpc.settings.loading import load_settings\n"
        "leader_motion(load_settings(leader='i80'))"
    )
    # The first to ask waits a second, in which the others come to need the file too.
    server.script = [(202, "", {})]
    runs = [subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) for _ in range(3)]
    assert [run.wait() for run in runs] == [0, 0, 0]
    assert len(server.requests) == 1 + ONE_DOWNLOAD
