"""Each vehicle with a network namespace and a clock of its own, and the world beside them.

`isolated_command` runs a scenario of scenarios.py in a new network namespace with no way out.
"""

import cmath
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from onboard_rig import scenarios
from onboard_rig.in_process import write_inputs
from onboard_rig.world import Build, World
from platoon_mpc.bringup.onboard import ONBOARD_ARGUMENTS, onboard_graph
from platoon_mpc.bringup.supervisor import command_line, installed_executables

TICK, PERIOD, CLOCKS_APART, PATIENCE = 0.025, 0.05, 2.0, 200
ISOLATED = ["unshare", "--net", "--mount", *(["--map-root-user"] if os.geteuid() else [])]

# Each host also gets shared memory of its own, or DDS would use that and not the network.
NETWORK = """
set -e
mount -t tmpfs none /run
mount -t tmpfs none /dev/shm
ip link add air type bridge mcast_snooping 0
ip address add 192.0.2.1/24 dev air
ip link set air up
ip link set lo up
ip route add 224.0.0.0/4 dev air
for id in 0 1 2; do
  ip netns add host$id
  ip link add port$id type veth peer name eth0 netns host$id
  ip link set port$id master air up
  ip -n host$id address add 192.0.2.1$id/24 dev eth0
  ip -n host$id link set eth0 up
  ip -n host$id link set lo up
  ip -n host$id route add 224.0.0.0/4 dev eth0
done
exec "$@"
"""


def isolated_command(scenario, faketime=""):
    """It prints the scenario's figures as JSON. Time is simulated unless libfaketime is named."""
    run = [sys.executable, "-m", "onboard_rig.over_dds", scenario, faketime]
    return [*ISOLATED, "sh", "-c", NETWORK, "sh", *run]


def isolated_environment():
    path = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    own = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0", "PYTHONPATH": path}
    return {**os.environ, **own, "PATH": f"{os.environ['PATH']}:/usr/sbin"}


class Wiring:
    """The topics and services of one vehicle."""

    def __init__(self, rig, own):
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry
        from rclpy.qos import qos_profile_sensor_data as sensor_data
        from rosgraph_msgs.msg import Clock
        from sensor_msgs.msg import Range

        from platoon_mpc.msg import OnboardState

        self.rig, self.own, self.state, node = rig, own, None, rig.node
        self.odometry, self.range, self.clock = Odometry(), Range(), Clock()
        self.range.min_range, self.range.max_range = 0.02, rig.world.build.reach
        self.publishers = [
            node.create_publisher(Odometry, f"/vehicle_{own}/odometry", sensor_data),
            node.create_publisher(Range, f"/vehicle_{own}/range", sensor_data),
            node.create_publisher(Clock, f"/clock_{own}", 1),
        ]
        node.create_subscription(Twist, f"/vehicle_{own}/cmd_vel", self.on_command, 10)
        node.create_subscription(OnboardState, f"/platoon/vehicle_{own}/onboard", self.on_state, 10)

    @property
    def now(self):
        return self.rig.epoch + self.rig.time + CLOCKS_APART * self.own

    @property
    def is_behind(self):
        stamp = self.state and self.state.header.stamp
        return stamp and stamp.sec + 1e-9 * stamp.nanosec < self.now - PERIOD + 1e-3

    def on_command(self, twist):
        self.rig.world.command(self.own, twist.linear.x, twist.angular.z)

    def on_state(self, state):
        if self.own in self.rig.processes:
            self.state = state

    def report(self):
        world, stamp = self.rig.world, self.clock.clock
        body, pose = world.bodies[self.own], self.odometry.pose.pose
        stamp.sec, stamp.nanosec = divmod(round(self.now * 1e6) * 1000, 10**9)
        self.odometry.header.stamp = self.range.header.stamp = stamp
        pose.position.x, pose.position.y = body.point.real, body.point.imag
        half = cmath.rect(1.0, body.yaw / 2)
        pose.orientation.w, pose.orientation.z = half.real, half.imag
        self.odometry.twist.twist.linear.x = body.speed
        self.publishers[0].publish(self.odometry)
        if round(world.time / TICK) % 2:
            self.range.range = world.range_of(self.own)
            self.publishers[1].publish(self.range)
        if not self.rig.faketime:
            self.publishers[2].publish(self.clock)


class DdsRig:
    """Like in_process.Rig. In simulated time the world waits for each vehicle that has booted."""

    def __init__(self, folder, faketime, scenario):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.folder, self.faketime, self.world = folder, faketime, World(Build(), (0, 1, 2))
        self.truth, self.processes, self.boots = self.world.truth, {}, 0
        leader = [{"id": 0, "steer": "road", "engaged": scenario.leader_is_engaged}]
        write_inputs(folder, self.world, scenario.trace, vehicles=leader, use_sim_time=not faketime)
        self.options = {
            "platoon": "robots",
            "leader": "leader.csv",
            "max_gap": "1000",
            **scenario.options,
        }
        rclpy.init()
        self.node, self.executor = rclpy.create_node("world"), SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.wiring = {own: Wiring(self, own) for own in self.world.bodies}
        self.epoch = time.time() if faketime else 1000.0

    @property
    def time(self):
        return self.world.time

    def boot(self, own):
        """Returns once it drives. Meanwhile simulated time passes no faster than the real one."""
        self.boots += 1
        given = {**self.options, "id": str(own), "vehicles": "vehicles.json"}
        given["out"] = f"boot_{self.boots}"
        if self.faketime:
            shift = f"LD_PRELOAD={self.faketime}", f"FAKETIME=+{CLOCKS_APART * own}"
            words = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
            program = [sys.executable, installed_executables() / "platoon-mpc", "onboard"]
            command = ["env", *shift, "FAKETIME_DONT_FAKE_MONOTONIC=0", *program, *words]
        else:
            unset = dict.fromkeys([*ONBOARD_ARGUMENTS, "config", "overwrite"])
            [process] = onboard_graph({**unset, **given})
            command = command_line(process, installed_executables())
            command += ["-r", f"/clock:=/clock_{own}"]
        on_host = ["ip", "netns", "exec", f"host{own}", "sh", "-c"]
        on_host += ['mount -t tmpfs none /dev/shm && exec "$@"', "sh"]
        self.processes[own] = subprocess.Popen([*on_host, *command], stdout=sys.stderr)
        wiring = self.wiring[own]
        self._wait(lambda: self.faketime or wiring.publishers[2].get_subscription_count())
        self.run(until=lambda: wiring.state and wiring.state.mode != "waiting", slowly=True)

    def kill(self, own):
        """Its launcher dies first, so that nothing restarts it."""
        process, self.wiring[own].state = self.processes.pop(own), None
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        process.send_signal(signal.SIGSTOP)
        for each in (*map(int, children), process.pid):
            os.kill(each, signal.SIGKILL)
        process.wait()

    def cut(self, is_cut):
        """Isolated ports still reach the bridge itself, where the world is."""
        for own in self.wiring:
            flag = "on" if is_cut else "off"
            subprocess.run(
                ["bridge", "link", "set", "dev", f"port{own}", "isolated", flag], check=True
            )

    def engage(self, own, is_engaged):
        from std_srvs.srv import SetBool

        return self._call(SetBool, own, "engage", SetBool.Request(data=is_engaged))

    def stop(self, own):
        from std_srvs.srv import Trigger

        return self._call(Trigger, own, "stop", Trigger.Request())

    def modes(self):
        return [each.state.mode for each in self.wiring.values() if each.state]

    def heard_ahead(self):
        """For each follower, whether it drives by the beacons of the vehicle ahead."""
        states = [each.state for each in self.wiring.values() if each.state and each.own]
        return [each.ahead == each.vehicle - 1 for each in states]

    def run(self, seconds=PATIENCE, until=None, slowly=False):
        end = self.time + seconds
        while self.time < end and not (until and until()):
            if self.faketime:
                self._wait(lambda: time.time() >= self.epoch + self.time + TICK, TICK / 10)
            elif slowly:
                time.sleep(TICK)
            for _ in range(3):
                self.world.move(TICK / 3)
            for wiring in self.wiring.values():
                wiring.report()
            if not self.faketime:
                self._catch_up()
        assert until is None or until(), f"the condition never came true: {self.modes()}"

    def close(self):
        for process in self.processes.values():
            process.terminate()
        return [process.wait(30) for process in self.processes.values()]

    def _catch_up(self):
        """A reading of the clock may be lost, so another follows, a microsecond on."""
        give_up, repeat_at = time.monotonic() + PATIENCE, time.monotonic() + 0.2
        while behind := [each for each in self.wiring.values() if each.is_behind]:
            codes = [process.poll() for process in self.processes.values()]
            assert codes == [None] * len(codes), f"a vehicle has ended: {codes}"
            assert time.monotonic() < give_up, "a vehicle has ceased to step"
            self.executor.spin_once(timeout_sec=0.2)
            if time.monotonic() > repeat_at:
                repeat_at = time.monotonic() + 0.2
                for wiring in behind:
                    wiring.clock.clock.nanosec += 1000
                    wiring.publishers[2].publish(wiring.clock)
        for _ in self.wiring:
            self.executor.spin_once(timeout_sec=0.0)

    def _wait(self, condition, interval=0.1):
        give_up = time.monotonic() + PATIENCE
        while True:
            self.executor.spin_once(timeout_sec=interval)
            if condition():
                return
            assert time.monotonic() < give_up, "the condition never came true"
            assert all(process.poll() is None for process in self.processes.values())

    def _call(self, kind, own, name, request):
        client = self.node.create_client(kind, f"/platoon/vehicle_{own}/{name}")
        wait = (lambda until: self.run(until=until)) if self.faketime else self._wait
        wait(client.service_is_ready)
        calls, asked_at = [], -1e9

        def is_answered():
            nonlocal asked_at
            # An answer is lost if the vehicle has yet to discover this client.
            if time.monotonic() > asked_at + 2.0:
                asked_at = time.monotonic()
                calls.append(client.call_async(request))
            return any(call.done() for call in calls)

        wait(is_answered)
        self.node.destroy_client(client)
        return next(call.result().success for call in calls if call.done())


if __name__ == "__main__":
    scenario = scenarios.BY_NAME[sys.argv[1]]
    rig = DdsRig(Path.cwd(), sys.argv[2], scenario)
    try:
        figures = scenario.play(rig)
    finally:
        codes = rig.close()
    print(json.dumps({**figures, "exit_codes": codes}))
