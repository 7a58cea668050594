"""Feed one controller from a vehicle's own tracking. Importing this needs no ROS."""

import math
from dataclasses import replace

from platoon_mpc.control.config import ControllerConfig, controller_configs, newcomer_config
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.manoeuvres.messages import Surroundings
from platoon_mpc.control.messages import Decision, Measurement
from platoon_mpc.control.radio.beacon import Beacon
from platoon_mpc.control.radio.onboard_beacon import stages_checksum
from platoon_mpc.control.tracking.predecessor import Predecessor
from platoon_mpc.settings.faults import FaultSettings
from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.faults import misread
from platoon_mpc.support.errors import InputError

# The guard comes to allow for new noise within this share of `fallback_ramp`, since a gap that
# it demanded at once would take full braking.
_EASING = 1 / 3


def require_onboard(settings: Settings) -> None:
    """Raise ``InputError`` for a method that needs a list of the platoon and a shared clock."""
    if not (METHODS[settings.control.method].broadcasts and settings.control.comfort):
        raise InputError(
            "on board a vehicle needs --method beacon and --comfort, as in the presets cars, "
            "robots and trucks"
        )


def own_config(settings: Settings, own_id: int) -> ControllerConfig:
    """That of the follower with this id, or else the first one's. It names no neighbour."""
    ids = vehicle_ids(settings)
    if own_id in ids[1:]:
        config = controller_configs(settings, by_the_clock=True)[ids.index(own_id) - 1]
    else:
        config = newcomer_config(settings, replace(settings.platoon.followers[0], id=own_id), True)
    return replace(config, ahead=own_id, behind=None, others=())


class Following:
    """It lasts for as long as the vehicle is engaged and has something ahead."""

    def __init__(
        self, config: ControllerConfig, predecessor: Predecessor, faults: FaultSettings
    ) -> None:
        self._faults, predecessor.distrusted = faults, None
        self.controller, self._predecessor = Controller(config), predecessor
        self._stages, self._is_fresh = stages_checksum(config.control), True
        self._stop_noise = predecessor.ranges.noise

    def step(
        self,
        step: int,
        time: float,
        sensed: Measurement,
        age: float,
        around: Surroundings,
        ceiling: float,
    ) -> tuple[Beacon, Decision]:
        """The step that begins at ``time``. Its command is net, and at most ``ceiling``."""
        controller, config = self.controller, self.controller.config
        self._rate_sensors(sensed.ahead_speed)
        own, since_boot = config.vehicle.id, step * config.control.period
        sensed = misread(self._faults, own, sensed, config.length_ahead, since_boot)
        self._pass_on_beacons(step, time, around.position)
        loss = controller.resistance(max(sensed.speed, 0.0))
        controller.cap(ceiling + loss)
        around, self._is_fresh = around._replace(fresh=self._is_fresh), False
        [beacon], decision = controller.begin(step, sensed, age, around)
        assert decision is not None
        self._predecessor.distrusted = decision.distrusts
        return beacon, decision._replace(command=decision.command - loss)

    def _rate_sensors(self, ahead_speed: float) -> None:
        config, predecessor = self.controller.config, self._predecessor
        range_noise, speed_error = predecessor.ranges.noise, predecessor.speed_error
        needed = math.hypot(range_noise, speed_error * ahead_speed / config.assumed_brake)
        share = min(config.control.period / (_EASING * config.safety.fallback_ramp), 1.0)
        self._stop_noise += share * (needed - self._stop_noise)
        speed_noise = math.hypot(config.speed_noise, speed_error)
        self.controller.rate_sensors(range_noise, speed_noise, self._stop_noise)

    def _pass_on_beacons(self, step: int, time: float, position: float) -> None:
        config, predecessor = self.controller.config, self._predecessor
        for other in predecessor.neighbours.heard.values():
            if not (other.is_new or self._is_fresh):
                continue
            tail, in_lane = predecessor.place(other)
            if other.says.beacon.ahead == config.vehicle.id and not (in_lane and tail < position):
                # Its own sensor has shown it that it is behind, whatever its poses say.
                tail, in_lane = position - 2 * config.spacing, True
            if math.isfinite(tail):
                age, period = time - other.sent, config.control.period
                self.controller.receive(
                    other.beacon_for(step, age, period, tail, in_lane, self._stages)
                )
