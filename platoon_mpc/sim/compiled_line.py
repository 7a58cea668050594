"""A fixed line of our own beacon controllers, whose steps are taken in one compiled loop.

It gives exactly the decisions of :class:`Broadcast`, without the Python between the vehicles.
Each vehicle still has only its own state, its own measurement and the beacons that reached it.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.jit import pinned
from platoon_mpc.control.messages import Decision, Measurement, Status, new_decision
from platoon_mpc.control.radio.beacon import (
    HEADER_SIZE,
    SINGLE,
    beacon_size,
    leader_beacon,
)
from platoon_mpc.control.records import new_records
from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.settings.schema import Settings, vehicle_ids
from platoon_mpc.sim.channel import Channel
from platoon_mpc.sim.line_kernel import KEPT, LineAnswer, NewestBeacon, step_each

_STATUSES = tuple(Status)
_step = pinned(step_each)


def can_compile(settings: Settings) -> bool:
    """Whether all followers run the same kernel on records of one shape, with no timed fault."""
    faults, followers = settings.faults, settings.platoon.followers
    return (
        settings.control.method == "beacon"
        and not (faults.crashes or faults.lies or faults.radar)
        and not (road_of(settings) or any(car.mass for car in followers))
        and not settings.safety.agreed_braking
        and len({car.dead_time for car in followers}) == 1
        and faults.delay + faults.jitter < (KEPT - 1) * settings.control.period
    )


class CompiledLine:
    """A ``Solver`` for settings of which :func:`can_compile` holds."""

    def __init__(self, settings: Settings) -> None:
        own = [Controller(config).arrays() for config in controller_configs(settings)]
        self._states = tuple(_stacked(each) for each in zip(*own, strict=True))
        self._plans, self._period = self._states[-2], settings.control.period
        ids, self._size = vehicle_ids(settings), beacon_size(settings.control.horizon)
        self._ahead = ids[:-1]
        pairs = list(itertools.pairwise(ids))
        self._links = [link for pair in pairs for link in (pair[::-1], pair)][1:]
        self._channel = Channel(settings) if settings.faults.disturb_messages else None
        links = len(self._links)
        self._inputs = np.zeros(3 * len(own) + links)
        self._sent = np.zeros((KEPT, len(ids), self._size), SINGLE)
        self._radio = (
            self._sent,
            np.zeros((KEPT, len(ids)), bool),
            np.full((KEPT, links), -1),
            np.zeros((links + 1, self._size), SINGLE),
            new_records(NewestBeacon, links + 1, sent_in=-1),
        )
        self._answers: Any = new_records(LineAnswer, len(own))
        # A step of nobody compiles the loop.
        _step(self._states, self._radio, self._inputs, new_records(LineAnswer, 0), 0, self._period)

    def decide(
        self, step: int, measurements: Sequence[Measurement], announced: float
    ) -> list[Decision]:
        """A whole step of the followers, front to back."""
        leader = leader_beacon(0, step, measurements[0].ahead_speed, announced)
        self._sent[step % KEPT, 0, :HEADER_SIZE] = leader.data
        inputs = list(itertools.chain.from_iterable(measurements))
        if self._channel:
            inputs += self._channel.delays(self._links, step * self._period)
        self._inputs[: len(inputs)] = inputs
        _step(self._states, self._radio, self._inputs, self._answers, step, self._period)
        plans, size = self._plans[:, self._plans.shape[1] // 2 :].copy(), self._size

        return [
            new_decision(
                (
                    it[0],
                    _STATUSES[it[1]],
                    plan,
                    it[3],
                    False,
                    1,
                    1,
                    size,
                    it[2],
                    ahead if it[4] else None,
                )
            )
            for it, plan, ahead in zip(self._answers.tolist(), plans, self._ahead, strict=True)
        ]


def _stacked(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """numpy's own stacking would change the type of records."""
    stack = np.empty((len(arrays), len(arrays[0])), arrays[0].dtype)
    for row, array in zip(stack, arrays, strict=True):
        row[:] = array
    return stack
