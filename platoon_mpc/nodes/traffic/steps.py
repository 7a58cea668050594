"""Carry each step of open traffic from the road to the monitor, as one Traffic message."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.control.radio.messages import NO_DATA
from platoon_mpc.model.vehicle import LEADER_ID, Vehicle
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.nodes.traffic.messages import EFFORT, event_text, manoeuvre_message, or_nan
from platoon_mpc.results.assembly import State
from platoon_mpc.results.lane import Occupant, Role
from platoon_mpc.results.snapshot import StepReport
from platoon_mpc.settings.events import Event
from platoon_mpc.sim.world import World


class TrafficWriter:
    """Remembers what it has told, so that each message holds only what is new."""

    def __init__(self, node: PlatoonNode, world: World) -> None:
        self._node, self._world = node, world
        self._steps = node.create_publisher(msg.Traffic, topics.TRAFFIC, topics.WHOLE_RUN)
        self._outcomes = node.create_publisher(msg.Manoeuvre, topics.MANOEUVRES, topics.RECORDED)
        self._events_told = self._skips_told = 0
        self._outcomes_told: dict[int, str | None] = {}

    def note_states(self) -> None:
        """A step begins. By the clock, the vehicles will have moved on when it is published."""
        self._states = self._world.states()

    def publish(
        self, decisions: Sequence[Decision], latency: float, events: Sequence[Event]
    ) -> None:
        """Tell of the present step, given every event that has been requested."""
        world, lane, (position, speed) = self._world, self._world.occupants() or [], self._states
        changed = {
            number: entry
            for number, entry in enumerate(world.events.manoeuvres)
            if self._outcomes_told.get(number, "") != entry.outcome
        }
        lengths = [world.lane.leader_length, *(own.vehicle.length for own in lane)]
        traffic = msg.Traffic(
            run=self._node.run.id,
            step=world.step,
            vehicle=[LEADER_ID, *(own.vehicle.id for own in lane)],
            position=list(map(float, position)),
            speed=list(map(float, speed)),
            command=[world.lane.leader.acceleration, *(float(each.command) for each in decisions)],
            role=[int(own.role) for own in lane],
            cooperating=[
                bool(own.cooperates(each)) for own, each in zip(lane, decisions, strict=True)
            ],
            desired_spacing=[
                or_nan(own.desired(self._node.settings.platoon, ahead, own_speed))
                for own, ahead, own_speed in zip(lane, lengths[:-1], speed[1:], strict=True)
            ],
            status=[int(each.status) for each in decisions],
            latency=latency,
            events=list(map(event_text, events[self._events_told :])),
            manoeuvres=[manoeuvre_message(*numbered) for numbered in changed.items()],
            skipped=world.events.skipped[self._skips_told :],
            **{name: [getattr(each, name) for each in decisions] for name in EFFORT},
        )
        self._outcomes_told.update({number: entry.outcome for number, entry in changed.items()})
        self._events_told, self._skips_told = len(events), len(world.events.skipped)
        self._steps.publish(traffic)
        for manoeuvre in traffic.manoeuvres:
            self._outcomes.publish(manoeuvre)


def step_from(
    got: Any, vehicles: Mapping[int, Vehicle]
) -> tuple[list[Occupant], list[State], list[StepReport]]:
    """The lane, the states and the answers in a Traffic message."""
    lane = [
        Occupant(vehicles[own], Role(role), desired, cooperating)
        for own, role, desired, cooperating in zip(
            got.vehicle[1:], got.role, got.desired_spacing, got.cooperating, strict=True
        )
    ]
    efforts = (getattr(got, name) for name in EFFORT)
    answers = [
        StepReport(
            got.step,
            Decision(command, Status(status), NO_DATA, *effort),
            latency=got.latency if own.role.has_radio else math.nan,
        )
        for own, command, status, *effort in zip(
            lane, got.command[1:], got.status, *efforts, strict=True
        )
    ]
    return lane, list(zip(got.position, got.speed, got.command, strict=True)), answers
