"""Leases over a radio that loses, delays and repeats, and the limiter that keeps them."""

import math
import random
from collections import defaultdict

import pytest

from platoon_mpc.control.agreement.leases import Lease, limit_in
from platoon_mpc.control.agreement.limiter import BrakeLimiter, BrakeLimits
from platoon_mpc.control.agreement.protocol import Promise, Promisee, Promisor
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.settings.loading import load_settings

PERIOD = 0.1
SETTINGS = load_settings(platoon="cars", agreed_braking=3.5)
CAR = SETTINGS.platoon.followers[0]
ASKING = Promise(2, 0, asks=1, to=2, weakest=8.0)
PROMISING = Promise(1, 5, asks=1, to=2, names=1, lasts=10.0, limit=4.0)


class Wire:
    def __init__(self, draw):
        self.draw, self.due = draw, defaultdict(list)
        self.loss, self.delay = draw.uniform(0, 0.8), draw.choice([1, 3, 20, 200])

    def send(self, step, item, at_once=False):
        for _ in range(self.draw.choice([1, 1, 3])):
            if self.draw.random() > self.loss:
                self.due[step + self.draw.randint(not at_once, self.delay)].append(item)

    def take(self, step):
        items = self.due.pop(step, [])
        self.draw.shuffle(items)
        return items


def bound_limiter(limit, until=400):
    limiter = BrakeLimiter(SETTINGS, CAR)
    limiter.report(100)
    limiter.ask(BrakeLimits(100, (Lease(limit, until),)))
    return limiter


def test_a_follower_never_counts_on_more_than_the_vehicle_ahead_is_bound_by():
    counted = 0
    for seed in range(150):
        draw = random.Random(seed)
        requests, promises, asks, reports = (Wire(draw) for _ in range(4))
        asks.delay = 1
        # The follower's clock is its own.
        offset = draw.randrange(10_000)
        limiter, held = BrakeLimiter(SETTINGS, CAR), ()
        sender, follower = Promisor(1, PERIOD, 0.0), Promisee(2, PERIOD, 2.5)
        for step in range(60, 460):
            if draw.random() < 0.01:
                sender, held = Promisor(1, PERIOD, 0.0), ()
            if draw.random() < 0.005:
                follower = Promisee(2, PERIOD, 2.5)
            truth = limiter.report(step)
            reports.send(step, truth, at_once=True)
            for report in reports.take(step):
                held = report.leases
            for word in requests.take(step):
                sender.hear(word)
            sender.begin(step)
            lease = Lease(draw.choice([3.0, 4.0, 5.0]), step + draw.randint(1, 300))
            asks.send(step, BrakeLimits(step, (lease,)), at_once=True)
            for request in asks.take(step):
                limiter.ask(request)
            if held:
                promises.send(step, sender.promise(Promise(1, step, 1, 1), held[-1], 0.0))
            for word in promises.take(step):
                follower.hear(word)
            follower.begin(step + offset, ahead=1)
            requests.send(step, ASKING._replace(step=step + offset))
            for limit, until in follower.leases:
                counted += 1
                assert limit_in(truth.leases, until - offset - 1) <= limit, seed
    assert counted > 30_000


@pytest.mark.parametrize(
    "change",
    [
        {"to": 3},
        {"sender": 7},
        {"names": 6},
        {"names": 0},
        {"limit": math.nan},
        {"lasts": math.inf},
        {"drag": -1.0},
        {"broken": True},
    ],
)
def test_a_promise_counts_only_if_it_is_sound_and_answers_this_follower(change):
    def leases_from(word):
        follower = Promisee(2, PERIOD, 3.5)
        follower.begin(1, ahead=1)
        follower.hear(word)
        follower.begin(6, ahead=1)
        return follower.leases

    assert leases_from(PROMISING) == (Lease(4.0, 101),)
    assert leases_from(PROMISING._replace(**change)) == ()


def test_a_promise_that_was_overtaken_by_its_breach_does_not_count():
    follower = Promisee(2, PERIOD, 3.5)
    follower.begin(0, ahead=1)
    for step, word in enumerate([PROMISING._replace(step=6, broken=True), PROMISING], 7):
        follower.hear(word)
        follower.begin(step, ahead=1)
    assert follower.leases == ()


@pytest.mark.parametrize("seed", range(10))
def test_no_commands_take_an_actuator_of_any_tolerated_lag_beyond_the_limit(seed):
    draw, limiter = random.Random(seed), bound_limiter(4.0)
    outputs, command, hardest = dict.fromkeys([0.4, 0.5, 0.6], 0.0), 0.0, 0.0
    for tick in range(1000, 4000):
        if draw.random() < 0.02:
            command = draw.choice([-8.0, -8.0, 2.5, draw.uniform(-8, 2.5)])
        given = limiter.limited(tick / 100, command, 25.0)
        outputs = {lag: actuate(output, given, lag, 0.01)[1] for lag, output in outputs.items()}
        hardest = min(hardest, *outputs.values())
    assert hardest == pytest.approx(-4.0, abs=1e-6)
    assert limiter.limited(40.0, -8.0, 25.0) == -8.0


def test_full_braking_takes_the_quickest_way_to_the_limit():
    limiter = bound_limiter(4.0)
    given = [limiter.limited(step * PERIOD, -8.0, 25.0) for step in range(100, 105)]
    assert given[:2] == [-8.0, -8.0]
    assert given[3:] == pytest.approx([-4.0, -4.0])


def test_a_limiter_refuses_what_it_could_not_keep_or_report():
    for limit, until in ((1.0, 400), (math.nan, 400), (4.0, 401)):
        assert bound_limiter(limit, until).report(101).leases == ()
    limiter = BrakeLimiter(SETTINGS, CAR)
    limiter.report(101)
    limiter.ask(BrakeLimits(100, (Lease(4.0, 400),)))
    limiter.limited(10.1, -6.0, 25.0)
    limiter.report(120)
    limiter.ask(BrakeLimits(120, (Lease(4.0, 400),)))
    assert limiter.report(121).leases == ()
