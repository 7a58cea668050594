"""How a run is started and judged. No process is started here."""

import pytest

from platoon_mpc.api import load_settings
from platoon_mpc.bringup.graph import OnExit, Process, platoon_graph
from platoon_mpc.bringup.oversight import Next, Oversight
from platoon_mpc.bringup.preparation import with_prepared
from platoon_mpc.nodes import reach, reports
from platoon_mpc.support.errors import InputError

RANGE, SWITCH = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
SIMULATOR = Process("gazebo", "gz", on_exit=OnExit.END, package="gz")


@pytest.fixture
def graph(tmp_path):
    processes = platoon_graph(load_settings(followers=1), tmp_path / "settings.json")
    return {process.name: process for process in (SIMULATOR, *processes)}


@pytest.fixture
def oversight(graph):
    return Oversight(list(graph.values()))


@pytest.fixture
def tell(oversight, graph, monkeypatch):
    def report(name, kind, text=""):
        monkeypatch.setenv(reports.VARIABLE, oversight.variables(graph[name])[reports.VARIABLE])
        reports.report(kind, text)

    return report


def test_nothing_else_starts_before_the_leader_has_the_namespace(oversight, graph, tell):
    assert oversight.due() == [graph["leader"]]
    assert oversight.due() == []
    tell("leader", reports.CLAIMED)
    assert [each.name for each in oversight.due()] == [
        "gazebo",
        "monitor",
        "plant_1",
        "controller_1",
    ]
    assert not oversight.is_starting
    assert (oversight.conclude(), oversight.code) == ("", 0)


def test_a_simulator_that_ends_early_is_no_success(oversight, graph, tell):
    assert oversight.after_exit(SIMULATOR, 0) is Next.STOP_ALL
    tell("monitor", reports.FAILURE, "incomplete")
    oversight.after_exit(graph["plant_1"], -15, was_told=True)
    oversight.after_exit(graph["monitor"], 0, was_told=True)
    assert (oversight.conclude(), oversight.code) == ("incomplete", 1)


def test_a_controller_is_restarted_five_times(oversight, graph):
    following = [oversight.after_exit(graph["controller_1"], 1) for _ in range(6)]
    assert following == [*[Next.RESTART] * 5, Next.STOP_ALL]
    assert "controller_1 ended with code 1" in oversight.conclude()


@pytest.mark.parametrize(("overwrite", "left"), [(False, []), (True, ["settings.json"])])
def test_a_refused_run_takes_back_only_what_is_surely_its_own(graph, tmp_path, overwrite, left):
    for name in ("settings.json", "notes.txt"):
        (tmp_path / name).touch()
    oversight = Oversight(
        with_prepared([graph["leader"]], (tmp_path / "settings.json",), overwrite)
    )
    oversight.after_exit(*oversight.due(), 2)
    oversight.conclude()
    assert oversight.code == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.txt", *left]


@pytest.mark.parametrize(
    "name", ["", "/", "a/", "a//b", "1st", "a/2", "a-b", "a b", "~a", "{a}", "é", "a\n", "a" * 101]
)
def test_a_namespace_that_ros_would_refuse_is_bad_input(name):
    with pytest.raises(InputError, match="namespace"):
        load_settings({"run": {"namespace": name}})


@pytest.mark.parametrize(
    ("environment", "is_own"),
    [
        ({}, False),
        ({"ROS_DISTRO": "humble", SWITCH: "0"}, False),
        ({"ROS_DISTRO": "jazzy", RANGE: "SUBNET"}, False),
        ({"ROS_DISTRO": "jazzy", RANGE: "OFF"}, True),
        ({RANGE: "SUBNET"}, True),
    ],
)
def test_what_a_sourced_ros_sets_is_no_request_for_the_lan(environment, is_own):
    assert reach.has_own_range(environment) == is_own
    confined = {**environment, **reach.host_variables(environment)}
    assert reach.is_on_host(confined)
    assert confined.get(SWITCH) == ("1" if SWITCH in environment else None)
    assert not reach.is_on_host({**confined, **reach.lan_variables(confined)})
