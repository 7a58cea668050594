"""Each vehicle on a host of its own: network namespaces joined by a bridge, and nothing else."""

import os
import subprocess

import numpy as np
import pytest
from ros_support import PATIENCE, column_in, graph_command, ros_environment, started, summary_in

from platoon_mpc.api import load_settings, simulate
from platoon_mpc.nodes.discovery_range import lan_variables

# Runs in a network namespace with no way out. Each host also gets shared memory of its own, or
# DDS would use that and not the network.
HOSTS = """
set -e
mount -t tmpfs none /run
ip link add road type bridge
ip link set road up
for id in 2 0 1; do
  ip netns add host$id
  ip link add port$id type veth peer name eth0 netns host$id
  ip link set port$id master road up
  ip -n host$id address add 192.0.2.1$id/24 dev eth0
  ip -n host$id link set eth0 up
  ip -n host$id link set lo up
  ip -n host$id route add 224.0.0.0/4 dev eth0
done
on() {
  host=host$1
  shift
  exec ip netns exec $host sh -c 'mount -t tmpfs none /dev/shm && exec "$@"' sh "$@"
}
trap 'kill $hosts 2>/dev/null || true' TERM EXIT
"""

EACH_VEHICLE = """
for id in 2 0 1; do
  on $id "$@" --vehicle $id &
  hosts="$hosts $!"
done
for host in $hosts; do wait $host; done
"""

# While host 0 drives, the same command is tried on the others: with --lan, and without.
RIVALS = """
on 0 "$@" --lan --out first >first.txt 2>&1 &
hosts=$!
until grep -q " of 600 s" first.txt; do kill -0 $hosts; sleep 0.2; done
(on 1 "$@" --lan --out second) || echo "second: $?"
(on 1 "$@" --lan --vehicle 1) || echo "follower: $?"
(on 2 "$@" --out apart --lockstep --duration 3)
kill $hosts
wait $hosts || echo "first: $?"
"""


def on_three_hosts(script, command, environment, folder):
    isolated = ["unshare", "--net", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    if subprocess.run([*isolated, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this account may not make network namespaces")
    environment = {**environment, "PATH": f"{os.environ['PATH']}:/usr/sbin"}
    shell = [*isolated, "sh", "-c", HOSTS + script, "sh", *command]
    with started(shell, environment, folder) as hosts:
        assert hosts.wait(PATIENCE) == 0, hosts.log.read_text()
    return hosts.log.read_text()


@pytest.mark.untimed
def test_vehicles_in_separate_network_namespaces(tmp_path):
    environment = ros_environment()
    command = graph_command("--followers=2", "--duration=60", "--lockstep", "--out=out", "--lan")
    on_three_hosts(EACH_VEHICLE, command, environment, tmp_path)
    expected = simulate(load_settings(followers=2, duration=60))
    assert np.abs(column_in(tmp_path / "out", "position_m") - expected.position).max() < 1e-9


def test_only_with_lan_does_a_sourced_ros_meet_a_rival_on_another_host(tmp_path):
    environment = {"ROS_DISTRO": "jazzy", **ros_environment()}
    environment.update(lan_variables(environment))
    command = graph_command("--followers=1", "--duration=600")
    output = on_three_hosts(RIVALS, command, environment, tmp_path)
    for line in ("has a leader already", "second: 2", "has a vehicle 1 already", "follower: 2"):
        assert line in output
    assert "first: 130" in output
    assert summary_in(tmp_path / "apart")["complete"]
    assert summary_in(tmp_path / "first")["collisions"] == 0


@pytest.mark.untimed
def test_vehicles_with_different_settings_do_not_drive(tmp_path):
    environment, command = ros_environment(), graph_command("--followers=1", "--lockstep")
    with (
        started([*command, "--vehicle=1", "--spacing=50"], environment, tmp_path),
        started([*command, "--vehicle=0"], environment, tmp_path) as leader,
    ):
        assert leader.wait(PATIENCE) == 2
    assert "1 has other settings than the leader" in leader.log.read_text()
    assert "Traceback" not in leader.log.read_text()
