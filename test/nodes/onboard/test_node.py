"""The node that runs a vehicle on board, over real DDS."""

import json
import signal
import subprocess
import sys

import pytest
from onboard_rig.over_dds import ISOLATED, isolated_command, isolated_environment
from ros_support import (
    PATIENCE,
    require_ros,
    ros_environment,
    signal_node,
    started,
    wait_for_output,
    wait_until,
)

from platoon_mpc.bringup.supervisor import installed_executables
from platoon_mpc.cli.main import main

pytestmark = pytest.mark.untimed


def test_three_robots_in_network_namespaces_with_clocks_apart_and_30_percent_loss(tmp_path):
    require_ros()
    if subprocess.run([*ISOLATED, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this account may not make network namespaces")
    with started(isolated_command("briefly"), isolated_environment(), tmp_path) as world:
        assert world.wait(2 * PATIENCE) == 0, world.log.read_text()
    [figures] = (json.loads(line) for line in world.log.open() if line.startswith("{"))
    assert figures["cruise"]["offset_m"] < 0.05
    assert figures["cruise"]["spacing_error_m"] < 0.2
    assert figures["take_over"]["commands"] == 0
    assert figures["cut"]["hardest_braking_mps2"] < 2
    assert figures["stop"]["stays"]
    assert figures["least_gap_m"] > 0.2
    assert figures["exit_codes"] == [0, 0, 0]
    assert "Traceback" not in world.log.read_text()


class Operator:
    """A node in this process that calls a vehicle's services, and keeps what it publishes."""

    def __init__(self, domain):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.executors import SingleThreadedExecutor

        from platoon_mpc.msg import OnboardState

        self.context = rclpy.Context()
        rclpy.init(context=self.context, domain_id=domain)
        self.node = node = rclpy.create_node("operator", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(node)
        self.states, self.diagnostics = [], []
        node.create_subscription(OnboardState, "/lab/vehicle_5/onboard", self.states.append, 1)
        node.create_subscription(DiagnosticArray, "/diagnostics", self.diagnostics.append, 1)

    def wait(self, condition):
        wait_until(lambda: self.executor.spin_once(timeout_sec=0.05) or condition())

    def call(self, kind, name, **fields):
        """An answer is lost until the vehicle has discovered the client, so it asks again."""
        client, calls = self.node.create_client(kind, f"/lab/vehicle_5/{name}"), []

        def is_answered():
            if client.service_is_ready():
                calls.append(client.call_async(kind.Request(**fields)))
            return any(call.done() for call in calls)

        self.wait(is_answered)
        return next(call.result() for call in calls if call.done())


def script(*arguments):
    options = [f"--{name}={value}" for name, value in arguments]
    return [sys.executable, installed_executables() / "platoon-mpc", "onboard", *options]


def launch_file(*arguments):
    pytest.importorskip("launch_ros", reason="launch_ros comes with ROS 2, and has no wheel")
    options = [f"{name}:={value}" for name, value in arguments]
    return ["ros2", "launch", "platoon_mpc", "onboard.launch.py", *options]


@pytest.mark.parametrize("command", [script, launch_file])
def test_a_restarted_vehicle_is_still_disengaged_and_stopped(tmp_path, command):
    environment = {**ros_environment(), "ROS_LOG_DIR": str(tmp_path)}
    from std_srvs.srv import SetBool, Trigger

    (tmp_path / "car.yaml").write_text("defaults: {range: /range}")
    arguments = ("id", 5), ("vehicles", "car.yaml"), ("namespace", "lab"), ("out", "out")
    with started(command(*arguments), environment, tmp_path) as process:
        operator = Operator(int(environment["ROS_DOMAIN_ID"]))
        try:
            operator.wait(lambda: operator.states and operator.diagnostics)
            [status] = operator.diagnostics[-1].status
            assert status.message == "waiting: nothing has come on /vehicle_5/odometry"
            assert (status.name, status.level) == ("lab: controller_5", status.WARN)
            assert "input is missing" in operator.call(Trigger, "split").message
            assert operator.call(Trigger, "stop").success
            assert operator.call(SetBool, "engage", data=False).success
            wait_for_output(process, "disengaged")
            signal_node(process, "onboard_5", signal.SIGKILL)
            wait_until(lambda: process.log.read_text().count("disengaged") == 2)
            operator.wait(lambda: operator.states.clear() or True)
            operator.wait(lambda: len(operator.states) > 5)
            assert (operator.states[-1].engaged, operator.states[-1].stopped) == (False, True)
        finally:
            operator.context.shutdown()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) in (0, 130)
    assert "error" not in process.log.read_text().split("restarting it")[1]
    assert (tmp_path / "out/vehicle.csv").read_text().startswith("time_s,id,")


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        ([], "", "id is missing"),
        (["--id", "-1"], "", "id is -1"),
        (["--id", "1", "--platoon", "highway"], "", "needs --method beacon and --comfort"),
        (["--id", "1", "--lockstep"], "", "lockstep is not possible"),
        (["--id", "0", "--lead", "model"], "", "driven or external"),
        (["--id", "1"], "follows: 1, range: /a", "another vehicle's id"),
        (["--id", "1"], "follows: 0", "a `range` or a `scan`"),
        (["--id", "1"], "range: /a, scan: /b", "keep one"),
        (["--id", "1"], "scan: laser", "full topic name"),
        (["--id", "1"], "engaged: 7", "engaged"),
    ],
)
def test_bad_input_starts_nothing(tmp_path, capsys, options, keys, message):
    require_ros()
    (tmp_path / "car.yaml").write_text(f"defaults: {{front: 1, {keys}}}")
    files = ["--vehicles", str(tmp_path / "car.yaml"), "--out", str(tmp_path / "out")]
    assert main(["onboard", *options, *files]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
