"""The loop of a ``CompiledLine``: deliver the beacons, and have each follower take its step.

Follower i hears the vehicle ahead on link 2i, and the one behind on link 2i + 1.
"""

from typing import Any

import numpy as np

from platoon_mpc.control.jit import borrowing_kernel, kernel
from platoon_mpc.control.methods.beacon_kernels import whole_step
from platoon_mpc.control.radio.beacon import HEADER_SIZE, Singles
from platoon_mpc.control.radio.mailbox import is_plausible
from platoon_mpc.control.records import Record, Records
from platoon_mpc.sim.channel import steps_in_flight
from platoon_mpc.support.types import Array

# Beacons are kept for this many steps, for a radio that delays them.
KEPT = 8
_steps_in_flight = kernel(steps_in_flight)


class LineAnswer(Record):
    """The fields of a ``Decision`` that change from step to step, but for its plan."""

    command: float
    status: int
    dropped: int
    alone: bool
    distrusts: bool


class NewestBeacon(Record):
    """Of the newest beacon that has arrived on a link."""

    sent_in: int  # the step, or −1 if none has come
    names_ahead: bool  # whether its cost-to-go is for the vehicle ahead of its sender


# By step and sender, the beacons and whether each names the vehicle ahead. By step and link, the
# step of arrival. By link, the numbers of the newest beacon that has arrived, and the rest of it.
_Radio = tuple[Singles, np.ndarray, np.ndarray, Singles, Records[NewestBeacon]]


@borrowing_kernel
def step_each(
    states: tuple[Any, ...],
    radio: _Radio,
    inputs: Array,
    answers: Records[LineAnswer],
    step: int,
    period: float,
) -> None:
    """``inputs`` holds each follower's measurement, and then each link's delay."""
    guards, past, samples, chains, outputs, pairs, stages, points, work = states
    sent, names_ahead, arrivals, numbers, newest = radio
    count, now = len(answers), step % KEPT
    for link in range(2 * count - 1):
        arrivals[now, link] = step + _steps_in_flight(inputs[3 * count + link], period)
    for i in range(count):
        answer, ahead, behind = answers[i], 2 * i, 2 * i + 1
        answer.dropped = _receive(radio, ahead, i, step)
        if i + 1 < count:
            answer.dropped += _receive(radio, behind, i + 2, step)
        ahead_size = 0 if newest[ahead].sent_in < 0 else sent.shape[2] if i else HEADER_SIZE
        answer.command, answer.status, answer.alone = whole_step(
            (guards[i], past[i], samples[i], chains[i], outputs[i], pairs[i]),
            stages[i],
            points[i],
            work[i],
            step,
            inputs[3 * i],
            inputs[3 * i + 1],
            inputs[3 * i + 2],
            0.0,
            numbers[ahead, :ahead_size],
            step - max(newest[ahead].sent_in, 0),
            True,
            numbers[behind, : sent.shape[2] * newest[behind].names_ahead],
            step - newest[behind].sent_in,
            sent[now, i + 1],
        )
        names_ahead[now, i + 1], answer.distrusts = not answer.alone, pairs[i, 0].distrusts


@borrowing_kernel
def _receive(radio: _Radio, link: int, sender: int, step: int) -> int:
    """Take in the beacons that arrive in this step, as a mailbox does. Returns those dropped."""
    sent, names_ahead, arrivals, numbers, newest = radio
    dropped = 0
    for then in range(max(step - KEPT + 1, 0), step):
        beacon = sent[then % KEPT, sender]
        if arrivals[then % KEPT, link] != step:
            continue
        if then < newest[link].sent_in or not is_plausible(beacon):
            dropped += 1
            continue
        newest[link].sent_in, newest[link].names_ahead = then, names_ahead[then % KEPT, sender]
        for index in range(len(beacon)):
            numbers[link, index] = beacon[index]
    return dropped
