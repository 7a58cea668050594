"""Each vehicle on a host of its own: network namespaces joined by a bridge, and nothing else."""

import os
import subprocess

import numpy as np
import pytest
from ros_support import PATIENCE, column_in, graph_command, ros_environment, started

from platoon_mpc.api import load_settings, simulate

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
  ip netns exec host$id sh -c 'mount -t tmpfs none /dev/shm && exec "$@"' sh "$@" --vehicle $id &
  hosts="$hosts $!"
done
trap 'kill $hosts' TERM
for host in $hosts; do wait $host; done
"""


def test_vehicles_in_separate_network_namespaces(tmp_path):
    environment = ros_environment()
    environment.update(
        ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", PATH=f"{os.environ['PATH']}:/usr/sbin"
    )
    isolated = ["unshare", "--net", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    if subprocess.run([*isolated, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this account may not make network namespaces")
    command = graph_command("--followers=2", "--duration=60", "--lockstep", "--out=out")
    with started([*isolated, "sh", "-c", HOSTS, "sh", *command], environment, tmp_path) as hosts:
        assert hosts.wait(PATIENCE) == 0, hosts.log.read_text()
    expected = simulate(load_settings(followers=2, duration=60))
    assert np.abs(column_in(tmp_path / "out", "position_m") - expected.position).max() < 1e-9


def test_vehicles_with_different_settings_do_not_drive(tmp_path):
    environment, command = ros_environment(), graph_command("--followers=1", "--lockstep")
    with (
        started([*command, "--vehicle=1", "--spacing=50"], environment, tmp_path),
        started([*command, "--vehicle=0"], environment, tmp_path) as leader,
    ):
        assert leader.wait(PATIENCE) == 2
    assert "1 has other settings than the leader" in leader.log.read_text()
    assert "Traceback" not in leader.log.read_text()
