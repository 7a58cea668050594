"""Vehicles on board with no ROS: each has a clock and a phase of its own, and hears the others."""

import cmath
import json

from onboard_rig.world import BEAMS, FIELD_OF_VIEW, Build, World
from platoon_mpc.control.setpoints import SpeedRamp
from platoon_mpc.control.steering.scan import Scan
from platoon_mpc.control.tracking.ranging import Reading
from platoon_mpc.control.tracking.scanning import read_scan
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.model.centreline import Pose
from platoon_mpc.nodes.onboard.journal import Journal
from platoon_mpc.nodes.onboard.vehicle import OnboardVehicle
from platoon_mpc.readers.vehicles_file import load_own_vehicle
from platoon_mpc.settings.loading import load_settings

TICKS_IN_A_PERIOD = 5


def write_inputs(folder, world, trace, has_road=True, vehicles=(), **keys):
    """The leader's trace and the vehicles file. Keys that are None are left out."""
    (folder / "leader.csv").write_text(
        "time_s,speed_mps\n" + "".join(f"{t},{v}\n" for t, v in trace)
    )
    keys = {"range": "/vehicle_{id}/range", "steer": "trail", "front": world.front, **keys}
    file = {
        "use_sim_time": keys.pop("use_sim_time", False),
        "defaults": {key: value for key, value in keys.items() if value is not None},
        "vehicles": list(vehicles),
    }
    if has_road and world.road.radius:
        file["road"] = {"waypoints": world.road.waypoints(400)}
    (folder / "vehicles.json").write_text(json.dumps(file))


class Computer:
    """What the node does for one vehicle."""

    def __init__(self, rig, own, options):
        self.own, self.world, self.boot = own, rig.world, rig.world.random.getrandbits(32)
        self.settings = settings = load_settings(**{**rig.options, **options})
        interfaces = load_own_vehicle(rig.folder / "vehicles.json", settings, own)
        is_driven = own == 0 and interfaces.of(0).kind == "driven"
        motion = leader_motion(settings) if is_driven else None
        self.vehicle = OnboardVehicle(settings, interfaces, motion, self.boot)
        self.clock_offset, self.ticks = 1000.0 + 2.0 * own, -(own * 2 % TICKS_IN_A_PERIOD) - 1
        self.ticks_in_a_step = round(settings.control.period / rig.tick)
        self.steps, self.ramp, self.sensor_works = [], None, True
        body = self.world.bodies[own]
        self.frame = (body.point, body.yaw) if rig.own_frames else (0j, 0.0)
        log = rig.folder / f"vehicle_{own}"
        log.mkdir(exist_ok=True)
        (log / "settings.json").write_text(json.dumps({"preset": settings.preset}))
        self.journal = Journal(log if rig.keeps_logs else None, self.vehicle, print)

    @property
    def now(self):
        return self.world.time + self.clock_offset

    @property
    def last(self):
        return self.steps[-1]

    def tick(self):
        """Returns what it broadcasts, if anything."""
        self.ticks += 1
        self._sense()
        step, rest = divmod(self.ticks, self.ticks_in_a_step)
        if rest or step < 0:
            return None
        self.steps.append(self.vehicle.step(step, self.now))
        self.journal.write(self.vehicle, self.last)
        self._act(self.last)
        return self.last.says

    def _sense(self):
        world, vehicle, (origin, turn) = self.world, self.vehicle, self.frame
        body, count = world.bodies[self.own], round(world.time * 1000)
        point = (body.point - origin) * cmath.rect(1.0, -turn)
        if count % 20 == 0:
            vehicle.track.add(self.now, Pose(point.real, point.imag, body.yaw - turn), body.speed)
        if count % (50 if world.build.length < 1 else 40) or not self.sensor_works:
            return
        if vehicle.interface.scan:
            angles = -FIELD_OF_VIEW / 2, FIELD_OF_VIEW / (BEAMS - 1)
            scan = Scan(world.scan_of(self.own), *angles, 0.02, world.build.reach)
            reading = read_scan(scan, vehicle.steering, vehicle.ranges, world.front)
            vehicle.ranges.add(self.now, reading)
        elif vehicle.interface.range:
            vehicle.ranges.add(self.now, Reading(world.range_of(self.own), 0.02, world.build.reach))

    def _act(self, step):
        if step.command is None:
            self.ramp = None
            return
        vehicle, platoon = self.vehicle, self.settings.platoon
        period = self.settings.control.period
        self.ramp = self.ramp or SpeedRamp(vehicle.car, platoon.lag, period, platoon.max_speed)
        speed = self.ramp.setpoint(self.now, step.command, step.motion and step.motion.speed).speed
        steers = vehicle.interface.steer != "none"
        self.world.command(self.own, speed, steers and speed * vehicle.steering.command().curvature)


class Rig:
    """``keys`` go into the vehicles file, and ``options`` into every vehicle's settings."""

    def __init__(
        self,
        folder,
        ids=(0, 1, 2),
        build=Build(),  # noqa: B008
        trace=((0, 0), (2, 2), (300, 2)),
        speed=0.0,
        options=None,
        seed=0,
        own_frames=False,
        keeps_logs=False,
        **keys,
    ):
        self.folder, self.world = folder, World(build, ids, speed, seed)
        self.own_frames, self.keeps_logs, self.is_cut = own_frames, keeps_logs, False
        keys.setdefault("vehicles", [{"id": 0, "steer": "road"}] if "steer" not in keys else [])
        write_inputs(folder, self.world, trace, **keys)
        preset = "robots" if build.length < 1 else "cars"
        leader = {"leader": str(folder / "leader.csv"), "max_gap": 1000}
        self.options = {"platoon": preset, **leader, **(options or {})}
        self.tick = load_settings(**self.options).control.period / TICKS_IN_A_PERIOD
        self.computers, self.truth = {}, self.world.truth
        if "steer" in keys and keys["steer"] is None:
            for body in self.world.bodies.values():
                body.lane = 0.0

    def __getitem__(self, own):
        return self.computers[own].vehicle

    @property
    def time(self):
        return self.world.time

    def boot(self, *ids, **options):
        """By default all, the tail first."""
        for own in ids or reversed(self.world.bodies):
            self.computers[own] = Computer(self, own, options)
        return self.run(until=lambda: all(each.steps for each in self.computers.values()))

    def kill(self, own):
        self.computers.pop(own).journal.close()

    def cut(self, is_cut):
        self.is_cut = is_cut

    def engage(self, own, is_engaged):
        return not self[own].engage(is_engaged)

    def stop(self, own):
        self[own].stop.request()
        return True

    def heard_ahead(self):
        """For each follower, whether it drives by the beacons of the vehicle with the id before."""
        return [each.last.ahead == own - 1 for own, each in sorted(self.computers.items()) if own]

    def commands(self, own, since=0.0):
        """Its net commands from that time on."""
        computer = self.computers[own]
        steps = [each for each in computer.steps if each.says.time - computer.clock_offset >= since]
        return [each.command for each in steps]

    def modes(self):
        return [each.last.mode.value for _, each in sorted(self.computers.items())]

    def run(self, seconds=120, until=None):
        for _ in range(round(seconds / self.tick)):
            self.world.move(self.tick)
            for sender in self.computers.values():
                if (says := sender.tick()) and not self.is_cut:
                    for listener in self.computers.values():
                        listener.vehicle.hear(says, listener.now)
            if until and until():
                return self
        assert until is None, f"the condition never came true: {self.modes()}"
        return self
