"""The protocol alone: vehicles that slide straight to their places, on a very bad radio."""

import math
import random
from collections import Counter

import pytest

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.manoeuvres.host import LONGEST_LEASE
from platoon_mpc.control.manoeuvres.messages import (
    LONGEST_ORDER,
    Order,
    Outcome,
    Phase,
    Reason,
    Side,
    Surroundings,
    Task,
)
from platoon_mpc.control.manoeuvres.negotiator import Negotiator
from platoon_mpc.control.manoeuvres.situation import Neighbour, Situation, find_ahead
from platoon_mpc.control.radio.beacon import Presence
from platoon_mpc.settings.loading import load_settings

CAR = controller_configs(load_settings(platoon="cars"))[0]
PERIOD, LENGTH, GAP, APART, SLIDE = 0.5, 5.0, 20.0, 30.0, 1.0


class Car:
    def __init__(self, own_id, position, in_lane=True, heads=False):
        self.id, self.position, self.in_lane, self.heads = own_id, position, in_lane, heads
        self.order, self.ended, self.target = None, None, None
        self.restart()

    def restart(self):
        self.mind, self.heard, self.error = Negotiator(self.id, LENGTH, self.heads), {}, 0.0

    @property
    def tail(self):
        return self.position - LENGTH


class Stage:
    """Positions are relative to the leader, which is heard by nobody."""

    def __init__(self, seed=0, loss=0.0, delay=0.0, repeats=0.0, restarts=0.0):
        self.random, self.faults = random.Random(seed), (loss, delay, repeats, restarts)
        self.cars = [Car(own, -own * (LENGTH + GAP)) for own in range(1, 5)]
        self.time, self.in_flight, self.ordered, self.entry_gaps = 0.0, [], [], []
        self.steers = self.slides = True

    def car(self, own_id):
        return next(car for car in self.cars if car.id == own_id)

    def order(self, task, own_id, ahead_of=0):
        if task == Task.JOIN and ahead_of:
            self.cars.append(Car(own_id, self.car(ahead_of).position, in_lane=False))
        elif task == Task.JOIN:
            self.cars.append(Car(own_id, min(car.tail for car in self.cars) - 60, heads=True))
        elif task == Task.MERGE:
            self.car(own_id).heads = True
            self.car(own_id).restart()
        self.ordered.append(car := self.car(own_id))
        car.order = Order(len(self.ordered), task, self.time, ahead_of)
        return car

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.random.shuffle(self.in_flight)
            for due, listener, sender, heard in self.in_flight:
                if due <= self.time:
                    listener.heard[sender] = heard
            self.in_flight = [each for each in self.in_flight if each[0] > self.time]
            for car in self.random.sample(self.cars, len(self.cars)):
                self.drive(car)
            self.time += PERIOD

    def finish(self):
        while any(car.order for car in self.cars) and self.time < 2 * LONGEST_ORDER:
            self.run(5)
        return [car.ended for car in self.ordered]

    def drive(self, car):
        loss, delay, repeats, restarts = self.faults
        if self.random.random() < restarts:
            car.restart()
        now = self.situation(car)
        says = Neighbour(car.mind.step(now), self.time, car.tail)
        for other in self.cars:
            for _ in range(1 + (self.random.random() < repeats)):
                if other is not car and self.random.random() >= loss:
                    due = self.time + PERIOD + delay * self.random.random()
                    self.in_flight.append((due, other, car.id, says))
        own = car.mind.requester
        car.heads = own.heads
        car.error = now.gap - GAP - car.mind.host.room - APART * own.keeps_apart
        car.position += self.slides * min(max(car.error, -SLIDE), SLIDE)
        if car.order and own.outcome:
            car.order, car.ended = None, (own.outcome, own.reason)
            if not car.in_lane:
                self.cars.remove(car)
        elif own.phase is Phase.CHANGING_LANE and self.steers:
            if not car.in_lane:
                self.entry_gaps += [now.gap, now.around.side.gap_behind]
            car.in_lane = not car.in_lane

    def situation(self, car):
        tails = [other.tail for other in self.cars if other.in_lane and other is not car]
        tail = min(each for each in [-LENGTH, *tails] if each >= car.position or each == -LENGTH)
        nose = max((each + LENGTH for each in tails if each < tail), default=-math.inf)
        side = None if car.in_lane else Side(car.tail - nose, 0.0)
        heard = {key: each for key, each in car.heard.items() if self.time - each.sent <= 2.0}
        jumped, car.target = car.target is not None and abs(tail - car.target) > 4, tail
        return Situation(
            time=self.time,
            around=Surroundings(car.position, side, car.order, car.heads),
            speed=0.0,
            acceleration=0.0,
            gap=tail - car.position,
            ahead_speed=0.0,
            own_gap=GAP,
            error=car.error,
            new_target=jumped,
            ahead=find_ahead(heard, self.time, tail, CAR),
            heard=heard,
        )


REQUESTS = [
    (Task.JOIN, 11, 3),
    (Task.JOIN, 12, 3),
    (Task.JOIN, 13, 2),
    (Task.JOIN, 14),
    (Task.LEAVE, 1),
    (Task.LEAVE, 3),
    (Task.SPLIT, 4),
    (Task.MERGE, 2),
]
DONE = (Outcome.COMPLETED, Reason.NONE)


@pytest.mark.parametrize("asked", REQUESTS)
def test_each_manoeuvre_completes_although_beacons_are_lost_late_and_repeated(asked):
    for seed in range(10):
        stage = Stage(seed, loss=0.3, delay=0.6, repeats=0.3)
        stage.order(*asked)
        assert stage.finish() == [DONE], seed


def test_every_ordering_ends_with_an_outcome_and_no_promise_left():
    outcomes, entries = Counter(), 0
    for seed in range(200):
        draw = random.Random(seed)
        stage = Stage(
            seed, draw.choice([0, 0.3, 0.7]), draw.choice([0, 1, 3]), 0.3, draw.choice([0, 0.01])
        )
        for asked in draw.sample(REQUESTS, draw.randint(2, 4)):
            if len(asked) == 2 or any(car.id == asked[2] for car in stage.cars):
                stage.order(*asked)
                stage.run(draw.choice([0, 0, 0.5, 4]))
        ended = stage.finish()
        assert None not in ended, seed
        assert stage.time < LONGEST_ORDER, seed
        assert min(stage.entry_gaps, default=GAP) >= GAP - 1, seed
        stage.run(7)
        for car in stage.cars:
            host, own = car.mind.host, car.mind.requester
            assert (host.admits, host.accepts, host.room, own.phase) == (0, 0, 0, Phase.IDLE), seed
        outcomes.update(outcome for outcome, _ in ended)
        entries += len(stage.entry_gaps) // 2
    assert min(outcomes[each] for each in Outcome if each) > 10
    assert entries > 50


def test_one_gap_is_promised_to_one_vehicle():
    stage = Stage()
    stage.order(Task.JOIN, 11, 3)
    stage.order(Task.JOIN, 12, 3)
    assert sorted(stage.finish()) == [DONE, (Outcome.REFUSED, Reason.BUSY)]


def test_without_a_radio_nobody_gets_in_and_anybody_can_go():
    stage = Stage(loss=1.0)
    for asked in ((Task.JOIN, 11, 3), (Task.MERGE, 2), (Task.LEAVE, 1), (Task.SPLIT, 4)):
        stage.order(*asked)
    assert stage.finish() == [(Outcome.REFUSED, Reason.NO_ANSWER)] * 2 + [DONE] * 2


@pytest.mark.parametrize(
    ("asked", "broken", "reason"),
    [
        ((Task.JOIN, 11, 3), "slides", Reason.NO_ROOM),
        ((Task.JOIN, 11, 3), "steers", Reason.NO_LANE_CHANGE),
        ((Task.LEAVE, 2), "steers", Reason.NO_LANE_CHANGE),
        ((Task.SPLIT, 2), "slides", Reason.NO_PROGRESS),
    ],
)
def test_every_wait_has_a_timeout(asked, broken, reason):
    stage = Stage()
    setattr(stage, broken, False)
    stage.order(*asked)
    assert stage.finish() == [(Outcome.ABORTED, reason)]
    assert stage.time <= 70


def test_a_radio_that_dies_in_mid_join_closes_the_gap_again():
    stage = Stage()
    stage.order(Task.JOIN, 11, 3)
    stage.run(5)
    assert stage.car(3).mind.host.room == LENGTH + GAP
    stage.faults = (1.0, 0, 0, 0)
    assert stage.finish() == [(Outcome.ABORTED, Reason.PARTNER_LOST)]
    stage.run(15)
    assert stage.car(2).tail - stage.car(3).position == pytest.approx(GAP)


def test_restarts_cannot_keep_an_order_or_a_promise_alive():
    stage = Stage()
    stage.steers = False
    joiner = stage.order(Task.JOIN, 11, 3)
    while joiner.order and stage.time < 2 * LONGEST_ORDER:
        joiner.restart()
        stage.run(5)
        if stage.time > LONGEST_LEASE + 5:
            assert stage.car(3).mind.host.room == 0
    assert joiner.ended == (Outcome.ABORTED, Reason.OVERDUE)


def test_a_member_cannot_merge_nor_a_head_split():
    stage = Stage()
    stage.car(2).order = Order(1, Task.MERGE, 0.0)
    stage.order(Task.MERGE, 3).order = Order(1, Task.SPLIT, 0.0)
    stage.finish()
    assert stage.car(2).ended == stage.car(3).ended == (Outcome.REFUSED, Reason.IMPOSSIBLE)


def test_the_vehicle_ahead_is_the_one_whose_tail_the_radar_sees():
    heard = {
        1: Neighbour(Presence(100.0), 0.9, 100.0),
        2: Neighbour(Presence(90.0, in_lane=False), 0.9, 90.0),
    }
    assert [find_ahead(heard, 1.0, tail, CAR) for tail in (101, 96, 90)] == [1, None, None]
