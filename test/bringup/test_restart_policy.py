"""How a run is started and judged. No process is started here."""

import pytest

from platoon_mpc.api import load_settings
from platoon_mpc.bringup.graph import OnExit, Process, platoon_graph
from platoon_mpc.bringup.preparation import with_prepared
from platoon_mpc.bringup.restart_policy import ExitAction, RestartPolicy
from platoon_mpc.nodes import discovery_range, reports
from platoon_mpc.support.errors import InputError

RANGE, SWITCH = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
SIMULATOR = Process("gazebo", "gz", on_exit=OnExit.END, package="gz")


@pytest.fixture
def graph(tmp_path):
    processes = platoon_graph(load_settings(followers=1), tmp_path / "settings.json")
    return {process.name: process for process in (SIMULATOR, *processes)}


@pytest.fixture
def policy(graph):
    return RestartPolicy(list(graph.values()))


@pytest.fixture
def tell(policy, graph, monkeypatch):
    def report(name, kind, text=""):
        monkeypatch.setenv(reports.VARIABLE, policy.variables(graph[name])[reports.VARIABLE])
        reports.report(kind, text)

    return report


def test_nothing_else_starts_before_the_leader_has_the_namespace(policy, graph, tell):
    assert policy.due() == [graph["leader"]]
    assert policy.due() == []
    tell("leader", reports.LOCKED)
    assert [each.name for each in policy.due()] == [
        "gazebo",
        "monitor",
        "controller_1",
    ]
    assert not policy.is_starting
    assert (policy.conclude(), policy.code) == ("", 0)


def test_a_simulator_that_ends_early_is_no_success(policy, graph, tell):
    assert policy.after_exit(SIMULATOR, 0) is ExitAction.STOP_ALL
    tell("monitor", reports.FAILURE, "incomplete")
    policy.after_exit(graph["leader"], -15, was_told=True)
    policy.after_exit(graph["monitor"], 0, was_told=True)
    assert (policy.conclude(), policy.code) == ("incomplete", 1)


def test_a_controller_is_restarted_five_times(policy, graph):
    following = [policy.after_exit(graph["controller_1"], 1) for _ in range(6)]
    assert following == [*[ExitAction.RESTART] * 5, ExitAction.STOP_ALL]
    assert "controller_1 ended with code 1" in policy.conclude()


def test_a_vehicles_own_computer_restarts_its_controller_and_ends_with_it(graph):
    alone = RestartPolicy([graph["controller_1"]])
    assert alone.after_exit(graph["controller_1"], -9) is ExitAction.RESTART
    assert alone.after_exit(graph["controller_1"], 0) is ExitAction.STOP_ALL


@pytest.mark.parametrize(("overwrite", "left"), [(False, []), (True, ["settings.json"])])
def test_a_refused_run_takes_back_only_what_is_surely_its_own(graph, tmp_path, overwrite, left):
    for name in ("settings.json", "notes.txt"):
        (tmp_path / name).touch()
    policy = RestartPolicy(
        with_prepared([graph["leader"]], (tmp_path / "settings.json",), overwrite)
    )
    policy.after_exit(*policy.due(), 2)
    policy.conclude()
    assert policy.code == 2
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
    assert discovery_range.has_own_range(environment) == is_own
    confined = {**environment, **discovery_range.host_variables(environment)}
    assert discovery_range.is_on_host(confined)
    assert confined.get(SWITCH) == ("1" if SWITCH in environment else None)
    assert not discovery_range.is_on_host({**confined, **discovery_range.lan_variables(confined)})
