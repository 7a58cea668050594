"""Carry a run in open traffic from the road to the monitor, in one message a step."""

from collections.abc import Sequence
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes.traffic.messages import (
    event_from,
    event_text,
    manoeuvre_from,
    manoeuvre_message,
    or_nan,
    or_none,
)
from platoon_mpc.results.lane import Occupant, Role
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.events import Event
from platoon_mpc.settings.schema import Settings, all_vehicles
from platoon_mpc.settings.traffic import with_events
from platoon_mpc.sim.world import World

_COUNTS = ("rounds", "messages", "numbers", "dropped")


class TrafficWriter:
    """Remembers what it has told, so that each message holds only what is new."""

    def __init__(self, settings: Settings, world: World) -> None:
        self._platoon, self._world = settings.platoon, world
        self._events_told = self._skips_told = 0
        self._outcomes_told: dict[int, str | None] = {}

    def message(
        self, leader_command: float, decisions: Sequence[Decision], events: Sequence[Event]
    ) -> Any:
        """The present step, given every event that has been requested."""
        world, lane = self._world, self._world.occupants() or []
        position, speed = world.states()
        changed = {
            number: entry
            for number, entry in enumerate(world.events.manoeuvres)
            if self._outcomes_told.get(number, "") != entry.outcome
        }
        traffic = msg.Traffic(
            step=world.step,
            vehicle=[LEADER_ID, *(own.vehicle.id for own in lane)],
            position=list(map(float, position)),
            speed=list(map(float, speed)),
            command=[leader_command, *(float(each.command) for each in decisions)],
            role=[int(own.role) for own in lane],
            cooperating=[
                bool(own.cooperates(each)) for own, each in zip(lane, decisions, strict=True)
            ],
            desired_spacing=[
                or_nan(own.desired(self._platoon, pace))
                for own, pace in zip(lane, speed[1:], strict=True)
            ],
            status=[int(each.status) for each in decisions],
            alone=[each.alone for each in decisions],
            late=[each.late for each in decisions],
            events=list(map(event_text, events[self._events_told :])),
            manoeuvres=[manoeuvre_message(*numbered) for numbered in changed.items()],
            skipped=world.events.skipped[self._skips_told :],
            **{name: [getattr(each, name) for each in decisions] for name in _COUNTS},
        )
        self._outcomes_told.update({number: entry.outcome for number, entry in changed.items()})
        self._events_told, self._skips_told = len(events), len(world.events.skipped)
        return traffic


class TrafficReader:
    """Fills a recording. Its settings gain the requested events, and so repeat the run."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._vehicles = {car.id: car for car in all_vehicles(recording.settings)}

    def add(self, got: Any) -> bool:
        """Append the step of a Traffic message, if it is the next one."""
        run = self._recording
        if got.step != run.steps or run.complete:
            return False
        if got.events:
            run.settings = with_events(run.settings, map(event_from, got.events))
            self._vehicles = {car.id: car for car in all_vehicles(run.settings)}
        for entry in got.manoeuvres:
            run.manoeuvres[entry.number : entry.number + 1] = [manoeuvre_from(entry)]
        run.skipped_events += got.skipped
        lane = [
            Occupant(self._vehicles[own], Role(role), desired, cooperating)
            for own, role, desired, cooperating in zip(
                got.vehicle[1:], got.role, got.desired_spacing, got.cooperating, strict=True
            )
        ]
        efforts = (getattr(got, name) for name in ("alone", "late", *_COUNTS))
        decisions = [
            Decision(command, Status(status), NO_DATA, *effort)
            for command, status, *effort in zip(got.command[1:], got.status, *efforts, strict=True)
        ]
        run.append(got.position, got.speed, got.command[0], decisions, lane)
        if or_none(got.latency) is not None:
            run.latency.append(got.latency)
        return True
