"""`download` against a portal on loopback."""

import json
import socket

import pytest
from local_portal import HEADER, WANTED, serving
from trace_files import as_csv

from platoon_mpc.cli.main import main
from platoon_mpc.readers.ngsim import portal


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as server:
        yield server


@pytest.fixture
def download(server):
    own = f"http://127.0.0.1:{server.server_port}"
    return lambda *more: main(["download", "i80", "--portal", own, "--vehicle-id", "7", *more])


def saved_rows(tmp_path):
    return (tmp_path / "i80_vehicle7.csv").read_text()


def test_it_pages_saves_credits_and_says_how_to_replay(server, download, tmp_path, capsys):
    assert download() == 0
    assert saved_rows(tmp_path) == as_csv([HEADER, *WANTED])
    assert [query["$offset"] for _, query, _ in server.requests] == ["0", "30", "60", "80"]
    for path, query, headers in server.requests:
        assert (path, query["$order"]) == ("/resource/8ect-6jqj.csv", ":id")
        assert int(query["$limit"]) <= 50_000
        assert "X-App-Token" not in headers
    out = capsys.readouterr().out
    assert "CC BY-SA 3.0" in out
    assert out.endswith("platoon-mpc run --leader i80_vehicle7.csv --vehicle-id 7 --track 1\n")


def test_a_token_is_sent_in_its_header(server, download, monkeypatch):
    monkeypatch.setenv(portal.TOKEN_VARIABLE, "made-up")
    assert download() == 0
    assert {headers["X-App-Token"] for _, _, headers in server.requests} == {"made-up"}


def test_passing_failures_are_waited_out(server, download, tmp_path):
    cut_short = 200, as_csv([HEADER, *WANTED[:3]]), {"Content-Length": 9999}
    server.script = [(202, "", {}), (429, "", {"Retry-After": 7}), None, (500, "", {}), cut_short]
    assert download() == 0
    assert saved_rows(tmp_path) == as_csv([HEADER, *WANTED])
    assert server.pauses == [1, 7, 1, 2]


def test_a_slow_query_is_asked_for_until_it_is_ready(server, download, tmp_path, capsys):
    server.script = [*[(202, "", {})] * 40, (202, "", {"Retry-After": 90}), *[(500, "", {})] * 4]
    assert download() == 0
    assert saved_rows(tmp_path) == as_csv([HEADER, *WANTED])
    assert server.pauses == [1, 2, 4, *[8] * 37, 90, 1, 2, 4, 8]
    assert capsys.readouterr().err.count("still working") == 1


@pytest.mark.parametrize("headers", [{}, {"Retry-After": 0}, {"Retry-After": 10**6}])
def test_a_query_that_never_ends_is_given_up_on(server, download, capsys, headers):
    server.script = [(202, "", headers)] * 200
    assert download() == 1
    assert sum(server.pauses) == 15 * 60
    assert "after 15 minutes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (
            [(400, json.dumps({"error": True, "message": "No such column"}), {})],
            "400: No such column",
        ),
        ([(404, "<html>", {})], "404: Not Found"),
        ([None, *[(429, "", {})] * 5], "SOCRATA_APP_TOKEN"),
        ([(503, "", {"Retry-After": 3600})], "503"),
        ([(200, "<html>Please sign in</html>", {})], "did not send NGSIM's table"),
        ([(200, as_csv([HEADER, WANTED[0][:9]]), {})], "cut short"),
    ],
)
def test_a_failure_saves_nothing_and_tells_the_way_by_hand(
    server, download, tmp_path, capsys, script, cause
):
    server.script = list(script)
    assert download() == 1
    message = capsys.readouterr().err.splitlines()[-1]
    assert cause in message
    assert "by hand" in message
    assert (list(tmp_path.iterdir()), server.script) == ([], [])


def test_a_server_that_ignores_paging_is_given_up_on(server, download, monkeypatch, capsys):
    monkeypatch.setattr(portal, "MOST_ROWS", 100)
    server.script = [(200, as_csv([HEADER, *WANTED]), {})] * 9
    assert download() == 1
    assert "over 100 rows" in capsys.readouterr().err


@pytest.mark.parametrize(("listens", "cause"), [(False, "cannot reach"), (True, "did not answer")])
def test_no_network(download, monkeypatch, capsys, listens, cause):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
            monkeypatch.setattr(portal, "TIMEOUT", 0.2)
        assert download("--portal", f"http://127.0.0.1:{silent.getsockname()[1]}") == 1
    message = capsys.readouterr().err
    assert all(part in message for part in (cause, "by hand", "/d/8ect-6jqj", "--site i-80"))


def test_a_file_is_replaced_only_on_request(server, download, tmp_path):
    (tmp_path / "i80_vehicle7.csv").write_text("mine")
    assert download() == 2
    assert (saved_rows(tmp_path), server.requests) == ("mine", [])
    assert download("--overwrite") == 0
    assert saved_rows(tmp_path).startswith("vehicle_id")


@pytest.mark.parametrize(
    "options", ["--vehicle-id 9", "--vehicle-id 0", "--out .", "--out no/file.csv", "--portal ://"]
)
def test_bad_input(download, tmp_path, capsys, options):
    assert download(*options.split()) == 2
    assert options.split()[0] in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
