"""Carries the slow beacon forward to an `eco` leader, over a radio with the run's faults."""

import math
from collections.abc import Mapping

from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.radio.convoy import NOBODY, Convoy, alone, merged
from platoon_mpc.leader.cruise_control import set_speed
from platoon_mpc.model.drafting import drag_share
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle, is_at_full_power
from platoon_mpc.settings.schema import Settings, desired_spacing, platoon_scale
from platoon_mpc.sim.broadcast import Broadcast
from platoon_mpc.sim.channel import BeaconsInFlight
from platoon_mpc.sim.world import World

# For a full-size vehicle, in seconds: how often it is sent, and for how long it is believed.
_INTERVAL, _REMEMBERED = 0.5, 10.0


def interval_in_steps(settings: Settings) -> int:
    """The slow beacon goes out in every step that is a multiple of this."""
    return max(round(_INTERVAL * platoon_scale(settings.platoon).time / settings.control.period), 1)


class ConvoyRadio:
    """One vehicle's part. A word is used from the sending step after the one that it came in."""

    def __init__(self, settings: Settings, own_id: int) -> None:
        self._settings, self._own_id, self._speed = settings, own_id, set_speed(settings)
        self._in_flight: BeaconsInFlight[tuple[int, Convoy]] = BeaconsInFlight(settings)
        self._remembered = round(_REMEMBERED / _INTERVAL) * interval_in_steps(settings)
        self._newest = -1, NOBODY

    def hear(self, step: int, sender: int, convoy: Convoy) -> None:
        """Take a word that the vehicle behind sent in this step."""
        if convoy.is_plausible():
            self._in_flight.send(step, sender, self._own_id, (step, convoy))

    def behind(self, step: int) -> Convoy:
        """All that follows this vehicle, as last heard."""
        arrived = [word for _, word in self._in_flight.overdue(step + 1)]
        self._newest = sent, convoy = max([self._newest, *arrived], key=lambda word: word[0])
        return convoy if step - sent <= self._remembered else NOBODY

    def word(
        self,
        step: int,
        vehicle: Vehicle,
        ahead: int | None,
        length_ahead: float,
        sensed: Measurement,
        command: float,
    ) -> Convoy:
        """What a follower passes forward in this step, to the id ``ahead``."""
        platoon, behind = self._settings.platoon, self.behind(step)
        desired = desired_spacing(platoon, length_ahead, sensed.speed)
        is_pulling = is_at_full_power(vehicle, sensed.speed, command)
        stretch, share = max(sensed.spacing - desired, 0.0) * is_pulling, 1.0
        if platoon.drafting and vehicle.drag_area:
            # It takes its neighbours to keep the gap that it would keep at the set speed.
            gap = desired_spacing(platoon, length_ahead, self._speed) - length_ahead
            others = (
                gap if is_there else math.inf for is_there in (behind.length, ahead != LEADER_ID)
            )
            share = drag_share(gap, *others)
        return merged(alone(vehicle, desired, stretch, share), behind, self._speed)


def followed_by(controller: Controller) -> int | None:
    """The id of the vehicle that this one follows as a member of its platoon."""
    if controller.progress is not None and controller.progress.heads:
        return None
    return getattr(controller.method, "ahead", controller.config.ahead)


class ConvoyRelay:
    """Every vehicle's radio, in one process."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._interval = settings, interval_in_steps(settings)
        self._radios = {LEADER_ID: ConvoyRadio(settings, LEADER_ID)}

    def serve(self, world: World, solver: object) -> int:
        """Once a step has its commands, inform a leader that drives. Returns its last step."""
        driver = world.backend.driver
        assert driver is not None
        if driver.eco and not world.step % self._interval:
            controllers = solver.controllers if isinstance(solver, Broadcast) else {}
            driver.convoy = self._pass_forward(world, controllers)
        return driver.last_step

    def _pass_forward(self, world: World, controllers: Mapping[int, Controller]) -> Convoy:
        """Without ``controllers``, the order of the vehicles is the settings' own."""
        settings, step, known = self._settings, world.step, self._radios
        radios = self._radios = {
            own: known.get(own) or ConvoyRadio(settings, own) for own in (LEADER_ID, *world.views)
        }
        for car in world.lane.cars:
            if (view := world.views.get(car.id)) and not settings.faults.crashed(
                car.id, world.time
            ):
                ahead = followed_by(controllers[car.id]) if controllers else view.hears[0]
                own = radios[car.id]
                word = own.word(
                    step, view.vehicle, ahead, car.length_ahead, view.sensed, car.command
                )
                if ahead in view.hears and ahead in radios:
                    radios[ahead].hear(step, car.id, word)
        return radios[LEADER_ID].behind(step)
