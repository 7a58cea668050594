"""All that one controller is told: its own parameters, the platoon's rules, its neighbours' ids."""

from dataclasses import dataclass, replace

from platoon_mpc.control.timing import command_latency
from platoon_mpc.model.comfort import RideLimits
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.settings.schema import (
    ControlSettings,
    SafetySettings,
    Settings,
    assumed_brake,
    desired_spacing,
    lag_of,
    vehicle_ids,
    vehicle_lengths,
)
from platoon_mpc.settings.weights import platoon_weights
from platoon_mpc.support.types import Array


@dataclass(frozen=True)
class ControllerConfig:
    """One follower's configuration.

    ``latency`` is the longest time from a measurement to the moment its command acts. ``others``
    are neighbours besides the chain's. The noise levels are the sensors' rated ones.
    """

    vehicle: Vehicle
    length_ahead: float
    ahead: int
    behind: int | None
    others: tuple[int, ...]
    alpha: Array
    beta: Array
    zeta: Array
    gamma: Array
    eta: Array
    spacing: float
    headway: float
    lag: float
    min_speed: float
    max_speed: float
    control: ControlSettings
    ride: RideLimits
    safety: SafetySettings
    assumed_brake: float
    latency: float
    range_noise: float
    speed_noise: float
    drafting: bool

    @property
    def neighbours(self) -> list[int]:
        """The vehicles with which it exchanges messages."""
        chain = [self.ahead] if self.behind is None else [self.ahead, self.behind]
        return [*chain, *self.others]


def controller_configs(settings: Settings, by_the_clock: bool = False) -> list[ControllerConfig]:
    """Every follower's configuration, front to back."""
    platoon, ids = settings.platoon, vehicle_ids(settings)
    weights, hardest = platoon_weights(settings), assumed_brake(settings)
    links = platoon.links if settings.control.method == "paper" else ()
    lengths, configs = vehicle_lengths(platoon), []
    for index, vehicle in enumerate(platoon.followers):
        linked = {other for link in links if vehicle.id in link for other in link}
        configs.append(
            ControllerConfig(
                vehicle=vehicle,
                length_ahead=lengths[index],
                ahead=ids[index],
                behind=ids[index + 2] if index + 2 < len(ids) else None,
                others=tuple(sorted(linked.difference(ids[index : index + 3]))),
                alpha=weights.alpha[:, index].copy(),
                beta=weights.beta[:, index].copy(),
                zeta=weights.zeta[:, index].copy(),
                gamma=weights.gamma[:, index].copy(),
                eta=weights.eta[:, index].copy(),
                spacing=desired_spacing(platoon, lengths[index]),
                headway=platoon.headway,
                lag=lag_of(platoon, vehicle),
                min_speed=platoon.min_speed,
                max_speed=platoon.max_speed,
                control=settings.control,
                ride=settings.ride,
                safety=settings.safety,
                assumed_brake=hardest,
                latency=command_latency(settings.control) if by_the_clock else 0.0,
                range_noise=settings.faults.range_noise,
                speed_noise=settings.faults.speed_noise,
                drafting=platoon.drafting,
            )
        )
    return configs


def newcomer_config(
    settings: Settings, vehicle: Vehicle, by_the_clock: bool = False
) -> ControllerConfig:
    """That of a vehicle that joins. It has follower 1's weights and gap, and knows no neighbour."""
    first = replace(settings.platoon, followers=settings.platoon.followers[:1])
    return replace(
        controller_configs(replace(settings, platoon=first), by_the_clock)[0],
        vehicle=vehicle,
        ahead=LEADER_ID,
        others=(),
        lag=lag_of(settings.platoon, vehicle),
        assumed_brake=assumed_brake(settings),
    )
