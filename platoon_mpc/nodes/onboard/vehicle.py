"""All that one vehicle decides on board. It does no I/O and reads no clock, and needs no ROS."""

import math
from typing import NamedTuple

from platoon_mpc.control.manoeuvres.messages import Outcome, Phase, Task
from platoon_mpc.control.manoeuvres.orders import Orders
from platoon_mpc.control.manoeuvres.platoon_stop import PlatoonStop
from platoon_mpc.control.messages import Measurement, Status, located
from platoon_mpc.control.radio.beacon import ACCELERATION, Beacon, Presence, leader_beacon
from platoon_mpc.control.radio.onboard_beacon import OnboardBeacon, stages_checksum
from platoon_mpc.control.steering.steering import Steering
from platoon_mpc.control.tracking.neighbours import Neighbours
from platoon_mpc.control.tracking.odometry import DeadReckoning, Motion
from platoon_mpc.control.tracking.predecessor import Predecessor
from platoon_mpc.control.tracking.ranging import RangeTrack
from platoon_mpc.leader.free_driving import FreeDriving
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.leader.speed_control import driven_leader
from platoon_mpc.model.centreline import Pose
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes.onboard.following import Following, own_config
from platoon_mpc.readers.roads.vehicle_map import vehicle_map
from platoon_mpc.results.vehicle_log import Mode
from platoon_mpc.settings.schema import Settings
from platoon_mpc.settings.vehicles_file import VehiclesFile
from platoon_mpc.sim.channel import Inbox
from platoon_mpc.sim.faults import falsified, lie_of

Seen = tuple[Measurement, float] | None

# A leader listens for this many seconds before it drives, in case a stop holds.
_LISTENING = 1.0
_AT_THE_CEILING = 0.01


class Step(NamedTuple):
    """A step's net ``command`` in m/s², or None to send none, and how it came about."""

    mode: Mode
    command: float | None
    says: OnboardBeacon
    motion: Motion | None
    status: Status = Status.OPTIMAL
    gap: float = math.inf
    desired_gap: float = math.nan
    ahead: int | None = None
    distrusts: int | None = None

    @property
    def acceleration(self) -> float:
        """As commanded, or as measured while somebody else drives."""
        if self.command is not None:
            return self.command
        return self.motion.acceleration if self.motion else 0.0


class OnboardVehicle:
    """The only vehicle of ``interfaces``. A leader drives ``motion``, and ``boot`` names its start.

    Feed ``track`` and ``ranges``, let it :meth:`hear` beacons, and :meth:`step` it each period.
    """

    def __init__(
        self, settings: Settings, interfaces: VehiclesFile, motion: LeaderMotion | None, boot: int
    ) -> None:
        [self.interface], self.boot = interfaces.vehicles, boot
        interface, self._period = self.interface, settings.control.period
        self.config = own_config(settings, interface.id)
        self.car = driven_leader(settings) if interface.id == LEADER_ID else self.config.vehicle
        length, length_ahead = self.car.length, self.config.length_ahead
        self.map = vehicle_map(settings, interfaces)
        self.track = DeadReckoning(interfaces, interface)
        self.steering = Steering(interfaces, interface, length)
        self.track.on_pose = self.steering.observe
        self.ranges = RangeTrack(self.track, settings, length_ahead, interfaces.timeout)
        self.neighbours = Neighbours(
            interface.id, self.track, length_ahead, interface.steer != "none"
        )
        self.predecessor = Predecessor(self.ranges, self.neighbours, length, interface.follows)
        self.stop, self.orders = PlatoonStop(), Orders(length)
        self.engaged = interface.engaged and interface.kind == "driven"
        self._free = FreeDriving(settings, self.car, motion)
        self._following: Following | None = None
        self._is_alone = False
        self._inbox: Inbox[OnboardBeacon] = Inbox(settings, interface.id)
        self._stages, self._faults = stages_checksum(settings.control), settings.faults
        self._trail_of: int | None = None
        self._trail_grew_at = self._moving_since = self._ready_since = math.inf
        self._step, self._command, self._is_blind = 0, 0.0, True

    @property
    def has_ended(self) -> bool:
        """Whether it has led its motion to the end, and come to rest."""
        return self._free.is_over and self.track.newest.speed == 0.0

    def hear(self, says: OnboardBeacon, now: float) -> None:
        """Take a message that has just come."""
        if says.beacon.sender != self.car.id:
            self._inbox.put(says.beacon.sender, says, now, self._step * self._period)

    def engage(self, is_engaged: bool) -> str:
        """Take charge and lift any stop, or hand over. Returns why it cannot, or nothing."""
        if not is_engaged:
            self.orders.end(Outcome.ABORTED, "the vehicle was disengaged")
            self.engaged, self._free.held_speed = False, None
            return ""
        if not self.engaged and self._is_blind and math.isfinite(self._moving_since):
            return "an input is missing, so it would brake fully"
        self.engaged = self.interface.kind == "driven"
        self.stop.release()
        return ""

    def request(self, task: Task) -> str:
        """Begin a manoeuvre, which engages the vehicle. Returns why it cannot, or nothing."""
        if self.car.id == LEADER_ID:
            return "the leader takes no manoeuvres"
        if self._is_blind or self.stop.number:
            return "an input is missing" if self._is_blind else "the platoon is stopped"
        if task in (Task.JOIN, Task.LEAVE) and self.interface.steer != "none":
            return "your stack must steer a lane change; give the vehicle `steering`, not `steer`"
        if task != Task.JOIN and self._following is None:
            return "it follows nobody"
        heard = self.neighbours.heard.values()
        if refusal := self.orders.request(task, self._step * self._period, heard):
            return refusal
        self.engaged = True
        if task == Task.LEAVE or self.orders.lane:
            # In the other lane it may find nothing to follow, and must not stop there.
            self._free.held_speed = self.track.newest.speed
        return ""

    def overridden(self) -> None:
        """The vehicle is not doing what the last step commanded."""
        if self._following:
            self._following.controller.overridden(self._step)

    def step(self, step: int, time: float, has_trouble: bool = False) -> Step:
        """Decide the step that begins at ``time``. With trouble the vehicle must not move."""
        self._step = step
        own = self.track.at(time) if self.track.is_fresh(time) else None
        self._listen(time)
        seen = self.predecessor.sight(time, self.orders.lane, self.orders.host) if own else None
        self._extend_trail(time)
        self._is_blind = has_trouble or own is None or not self._can_see(time, seen)
        is_moving = own is not None and own.speed > 0.0
        self._moving_since = min(self._moving_since, time) if is_moving else math.inf
        if not self._is_blind:
            self._ready_since = min(self._ready_since, time)
        decided = self._decide(time, own, seen)
        self._command = decided.acceleration
        for other in self.neighbours.heard.values():
            other.is_new = False
        if seen is None:
            return decided
        (sensed, age), ahead = seen, self.predecessor.neighbour
        gap = sensed.spacing - self.ranges.length + age * (sensed.ahead_speed - sensed.speed)
        return decided._replace(gap=gap, ahead=ahead.id if ahead else None)

    def _listen(self, time: float) -> None:
        for received, says in self._inbox.take(time):
            self.stop.hear(says.stop, says.released)
            self.neighbours.hear(says, received)
        self.neighbours.forget_silent(time)
        self.orders.look_around(self._step * self._period, self.neighbours.heard)

    def _can_see(self, time: float, seen: Seen) -> bool:
        if self.interface.sensor:
            return self.car.id == LEADER_ID or self.ranges.is_fresh(time)
        # With no sensor, a predecessor that falls silent may be anywhere.
        return seen is not None or self._following is None or math.isinf(self._moving_since)

    def _extend_trail(self, time: float) -> None:
        other = self.neighbours.heard.get(self.neighbours.followed)
        if other is None or not other.is_new or other.refuted:
            return
        is_leaving = other.presence.task == Task.LEAVE
        if other.id != self._trail_of or is_leaving:
            self.steering.forget_trail()
        self._trail_of = other.id
        if not is_leaving:
            self.steering.follow(*other.says.pose)
            self._trail_grew_at = time

    def _has_lost_its_way(self, time: float) -> bool:
        """With neither waypoints nor a scan, only beacons tell where the vehicle ahead has gone."""
        by_beacons = self.interface.steer == "trail" and not (
            self.track.road or self.interface.scan
        )
        return by_beacons and not 0.0 <= time - self._trail_grew_at < 2 * self.track.timeout

    def _decide(self, time: float, own: Motion | None, seen: Seen) -> Step:
        if not self.engaged:
            self._following = None
            return self._coast(Mode.DISENGAGED, None, time, own)
        if self._is_blind or own is None:
            # One that boots on the move gives its other inputs time to be discovered.
            if math.isinf(self._ready_since) and time < self._moving_since + self.track.timeout:
                return self._coast(Mode.WAITING, None, time, own)
            self.overridden()
            blind = self._coast(Mode.BLIND, -self.car.max_brake, time, own)
            return blind._replace(status=Status.NO_MEASUREMENT)
        if self._following is None and time < self._ready_since + self.track.timeout:
            # Its sensor has yet to tell the speed of what it sees.
            return self._coast(Mode.WAITING, None, time, own)
        if seen is None or self.car.id == LEADER_ID:
            self._following = None
            return self._drive_freely(time, own, seen)
        return self._follow(time, own, seen)

    def _drive_freely(self, time: float, own: Motion, seen: Seen) -> Step:
        free, leads = self._free, self.car.id == LEADER_ID
        mode = Mode.LEADING if leads else Mode.CRUISING
        if self.stop.number:
            mode = Mode.STOPPED
        elif free.is_over:
            mode = Mode.ENDING
        elif leads and time < self._ready_since + _LISTENING and own.speed == 0.0:
            mode = Mode.WAITING
        elif not leads and (free.set_speed is None or self._has_lost_its_way(time)):
            mode = Mode.STANDING
        drives = mode in (Mode.LEADING, Mode.CRUISING)
        command = (
            free.drive(self._step, own, self._command) if drives else free.stop(own, self._command)
        )
        command = min(command, free.limit(own, seen, self.ranges))
        if self.map:
            places = [self.track.place(own), *self.neighbours.places_behind(own)]
            command = min(command, free.limit_on(self.map, places, own, self._command))
        return self._coast(mode, command, time, own)

    def _follow(self, time: float, own: Motion, seen: tuple[Measurement, float]) -> Step:
        was_alone, self._is_alone = self._is_alone, self.predecessor.neighbour is None
        if was_alone and not self._is_alone and own.speed == 0.0:
            # It has waited for that vehicle to boot, and need not set off with the fallback's gap.
            self._following = None
        is_new, heard = self._following is None, self.neighbours.heard
        following = self._following = self._following or Following(
            self.config, self.predecessor, self._faults
        )
        mode, ceiling = Mode.FOLLOWING, math.inf
        if self.stop.number or self._has_lost_its_way(time):
            mode = Mode.STOPPED if self.stop.number else Mode.STANDING
            ceiling = self._free.stop(own, self._command)
        elif self.predecessor.neighbour is None and self._free.set_speed is not None:
            ceiling = self._free.cruise(own, self._command)
        around = self.orders.surroundings(own.distance, heard, time)
        sensed, age = seen
        sensed = located(sensed, self.map, self.track.place(self.track.sample_by(time - age)))
        beacon, decision = following.step(self._step, time, sensed, age, around, ceiling)
        if is_new and abs(self._command) > self._free.gentle:
            self.overridden()
        command, progress = decision.command, following.controller.progress
        assert progress is not None
        self.orders.take(progress)
        if self.orders.task == Task.JOIN and progress.phase == Phase.SETTLING:
            self._free.held_speed = None
        if command >= ceiling - _AT_THE_CEILING:
            # The plan goes on as if the vehicle were free, and would mislead the one behind.
            beacon = beacon._replace(data=self._plain_beacon(own, command).data)
        says = self._says(beacon, time, own)
        step = Step(mode, command, says, own, decision.status, desired_gap=progress.wanted_gap)
        return step._replace(distrusts=decision.distrusts)

    def _coast(self, mode: Mode, command: float | None, time: float, own: Motion | None) -> Step:
        return Step(mode, command, self._says(self._plain_beacon(own, command), time, own), own)

    def _plain_beacon(self, own: Motion | None, command: float | None) -> Beacon:
        """That of a vehicle with no plan. It accepts whoever asks to follow it."""
        own_id, speed = self.car.id, own.speed if own else 0.0
        beacon = leader_beacon(0, self._step, speed, 0.0)._replace(sender=own_id, ahead=own_id)
        if own is None:
            return beacon
        announced = own.acceleration if command is None else command
        beacon.data[ACCELERATION] = max(announced, -speed / self._period)
        heard = self.neighbours.heard.values()
        asking = (each.id for each in heard if each.presence.asks == own_id != LEADER_ID)
        heads = own_id == LEADER_ID or self.orders.heads
        tail, in_lane = own.distance - self.car.length, not self.orders.lane
        presence = Presence(tail, accepts=next(asking, 0), in_lane=in_lane, heads=heads)
        return beacon._replace(presence=presence)

    def _says(self, beacon: Beacon, time: float, own: Motion | None) -> OnboardBeacon:
        pose = self.steering.shared_pose() or Pose(0.0, 0.0, 0.0)
        since_pose = own.distance - self.track.newest.distance if own else 0.0
        since_boot = self._step * self._period
        lie = lie_of(self._faults, self.car.id, since_boot)
        return OnboardBeacon(
            falsified(self._faults, beacon, since_boot)._replace(run=self.boot),
            time,
            self._stages,
            pose,
            self.car.length - self.interface.front - since_pose - (lie.position if lie else 0.0),
            self.car.length,
            self.stop.number,
            self.stop.released,
        )
