"""A user's controller in the closed loop."""

import concurrent.futures
import inspect
import threading
import time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from reference import ROOT
from rides import BRAKE, LTE, NOISE, STOP, accelerations, drive

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller, warm_up
from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.control.methods.custom.seen import heard
from platoon_mpc.control.radio.beacon import HEADER_SIZE, leader_beacon
from platoon_mpc.results.summary import summarise
from platoon_mpc.settings.loading import load_settings

BRIEF = ((0, 25), (1, 25), (3, 21), (5, 21))
PLOEG = f"{ROOT}/examples/ploeg.py:Ploeg"


class Reckless:
    def command(self, seen):
        return 2.0


def line_of(function, words):
    lines, first = inspect.getsourcelines(function)
    number = next(first + index for index, line in enumerate(lines) if words in line)
    return f"{__file__}, line {number}: "


@pytest.mark.parametrize(
    ("name", "leader", "largest_error"),
    [("acc.py:Acc", BRAKE, 2.0), ("ploeg.py:Ploeg", BRAKE, 1.3), ("mpc.py:Mpc", BRIEF, 0.5)],
)
def test_each_example_follows_without_the_guard(name, leader, largest_error):
    run = drive(leader, controller=f"{ROOT}/examples/{name}", followers=2, guard=False, **LTE)
    assert summarise(run)["controller"]["failed_steps"] == 0
    assert np.abs(run.spacing_error).max() < largest_error


def test_it_is_told_what_the_vehicle_has_and_nothing_made_up():
    told, vehicles = {1: [], 2: []}, {}

    class Listening:
        def __init__(self, vehicle):
            self.id, vehicles[vehicle.id] = vehicle.id, vehicle

        def command(self, seen):
            told[self.id].append(seen)
            self.payload = [self.id, seen.time]
            return np.array([-0.5])

    config = {"platoon": {"followers": [{"length": 12, "start_spacing": 60}, {"lag": 0.3}]}}
    run = drive(BRIEF, config, controller=Listening, spacing=15, delay=0.25)
    assert [vehicles[1].lag, vehicles[2].lag, vehicles[2].standstill_gap] == [0.5, 0.3, 3]
    assert [seen.time for seen in told[2]] == run.time.tolist()
    sensed = [(seen.ahead_speed, seen.speed, seen.gap) for seen in told[2]]
    assert sensed == pytest.approx(np.column_stack((run.speed[:, 1:], run.gap[:, 1])))
    assert [seen.ahead is None for seen in told[2][:4]] == [True, True, True, False]
    first, second = told[1][20], told[2][20]
    assert (first.ahead.id, first.behind.id, second.behind) == (0, 2, None)
    assert (first.ahead.command, second.ahead.command) == pytest.approx((-2, -0.5))
    assert (second.ahead.age, *second.ahead.payload) == pytest.approx((0.3, 1, 1.7))
    assert second.desired_gap == pytest.approx(3 + 0.8 * second.speed, abs=1e-3)
    assert (second.last_command, second.acceleration) == pytest.approx((-0.5, -0.5), abs=0.01)


@pytest.mark.parametrize("options", [{}, {"grade": 0.04}, {"platoon": "small"}, {"plant": "sumo"}])
def test_its_answer_is_the_net_acceleration(options):
    class Slowing:
        def command(self, seen):
            return -0.4

    run = drive(((0, 25), (15, 25)), controller=Slowing, followers=1, **options)
    assert accelerations(run)[-1] == pytest.approx(-0.4, abs=0.01)


@pytest.mark.parametrize("options", [{}, {**LTE, **NOISE}, {"platoon": "medium"}])
def test_the_guard_saves_a_reckless_one_unless_it_is_turned_off(options):
    guarded, bare = (
        summarise(drive(STOP, controller=Reckless, followers=3, guard=guard, **options))
        for guard in (True, False)
    )
    assert (guarded["collisions"], bare["controller"]["guard_steps"]) == (0, 0)
    assert guarded["controller"]["guard_steps"] > guarded["vehicle_steps"] / 2
    assert bare["collisions"] > 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stop_at", [12, 20, 40])
def test_a_reckless_one_cannot_use_the_room_that_is_conceded_after_a_close_start(seed, stop_at):
    leader = ((0, 25), (stop_at, 25), (stop_at + 3.125, 0), (stop_at + 8, 0))
    run = drive(leader, controller=Reckless, followers=1, start_spacing=18, seed=seed, **NOISE)
    assert accelerations(run)[: 10 * stop_at].min() > -3.5
    assert run.least_gap().min() > 0.5


class Failing:
    how = ""

    def command(self, seen):
        self.payload = [0.0] * 9 if self.how == "payload" and seen.time >= 1 else ()
        if seen.time < 1 or self.how == "payload":
            return 0.0
        if self.how == "exception":
            return np.zeros(3).reshape(2)
        if self.how == "exit":
            raise SystemExit
        while self.how == "loop":
            pass
        if self.how == "sleep":
            time.sleep(3600)
        return {"nan": np.nan, "inf": -np.inf, "none": None, "text": "1", "two": (1, 2)}[self.how]


@pytest.mark.parametrize(
    ("how", "cause", "place"),
    [
        ("exception", "raised ValueError: cannot reshape", "reshape(2)"),
        ("exit", "raised SystemExit", "raise SystemExit"),
        *(
            (how, "not a finite acceleration", "np.nan")
            for how in ("nan", "inf", "none", "text", "two")
        ),
        ("payload", "not up to 8 finite numbers", "return 0.0"),
        ("loop", "overran 1 s", None),
        ("sleep", "overran 1 s", "time.sleep"),
    ],
)
def test_any_failure_gives_the_same_safe_run_and_one_message(caplog, how, cause, place):
    def failing(how):
        kind = type("Mine", (Failing,), {"how": how})
        return drive(STOP, controller=kind, followers=2, guard=False, controller_timeout=1)

    expected = failing("nan")
    caplog.clear()
    # Dask calls it from a thread that is not the main one.
    with concurrent.futures.ThreadPoolExecutor() as pool:
        run = pool.submit(failing, how).result()
    (message,) = caplog.messages
    assert message.startswith("warning: at 1 s, the controller of vehicle 1")
    assert cause in message
    assert (line_of(Failing.command, place) if place else __file__) in message
    assert (run.position == expected.position).all()
    assert run.least_gap().min() > 0.5
    assert summarise(run)["controller"]["failed_steps"] == run.effort[10:].size


def test_it_drives_again_after_an_exception():
    class Stumbling:
        def command(self, seen):
            return 0.0 / (seen.time - 0.5)

    status = drive(((0, 25), (1, 25)), controller=Stumbling, followers=1).effort["status"]
    assert status.ravel().tolist() == [Status.OPTIMAL] * 5 + [Status.SOLVER_FAILED] + [0] * 5


def test_by_the_clock_a_slow_answer_is_not_waited_for(caplog):
    released, threads = threading.Event(), []

    class Slow:
        def command(self, seen):
            threads.append(threading.current_thread())
            released.wait()
            return -1.0

    settings = load_settings(platoon="cars", controller=Slow, controller_timeout=1000)
    config = controller_configs(settings, by_the_clock=True)[0]
    warm_up(config)
    controller, cruise = Controller(config), Measurement(20.0, 30.0, 20.0)
    assert {controller.begin(step, cruise)[1].status for step in range(3)} == {Status.SOLVER_FAILED}
    assert "overran the 36 ms that --deadline leaves it" in caplog.text
    assert len(threads) <= 1
    released.set()
    for step in range(3, 1000):
        if controller.begin(step, cruise)[1].status != Status.SOLVER_FAILED:
            break
        time.sleep(0.01)
    assert controller.problem.plan[0] < -0.5


def test_it_takes_part_in_manoeuvres_and_follows_a_new_headway():
    events = [
        {"time": 2, "kind": "join", "vehicle": 11, "ahead_of": 2},
        {"time": 50, "kind": "cut_in", "vehicle": 90, "ahead_of": 3, "gap": 8, "driver": "steady"},
        {"time": 55, "kind": "cut_out", "vehicle": 90},
        {"time": 60, "kind": "leave", "vehicle": 1},
        {"time": 90, "kind": "tune", "headway": 1.0},
    ]
    run = drive(((0, 25), (150, 25)), {"events": events}, controller=PLOEG, followers=3, **LTE)
    assert [each.outcome for each in run.manoeuvres] == ["completed"] * 2
    assert not run.skipped_events
    assert run.least_gap().min() > 0.5
    log = run.log()
    assert log.gap[log.controlled][-3:] == pytest.approx([27.5] * 3, abs=0.1)


@pytest.mark.parametrize(
    ("answer", "is_number"),
    [
        *((answer, True) for answer in (Fraction(-1, 2), Decimal("-0.5"), [Fraction(-1, 2)])),
        *((answer, False) for answer in (True, np.ma.masked, 10**400, [Fraction(1), "1"])),
    ],
    ids=lambda value: type(value).__name__,
)
def test_any_real_number_is_an_answer_and_nothing_else_is(answer, is_number):
    class Answering:
        def command(self, seen):
            return answer

    run = drive(((0, 25), (0.3, 25)), controller=Answering, followers=1)
    assert summarise(run)["controller"]["failed_steps"] == (0 if is_number else 4)


def test_the_line_is_the_users_when_command_comes_from_another_file(caplog):
    elsewhere = {}
    exec(compile("def command(self, seen): return self.law(seen)", "base.py", "exec"), elsewhere)

    class Derived:
        command = elsewhere["command"]

        def law(self, seen):
            return seen.nothing

    drive(((0, 25), (0.3, 25)), controller=Derived, followers=1)
    assert line_of(Derived.law, "seen.nothing") in caplog.text


def test_an_instance_that_loses_its_command_fails_safely():
    class Forgetful:
        def command(self, seen):
            del Forgetful.command
            return 0.0

    run = drive(((0, 25), (0.3, 25)), controller=Forgetful, followers=1)
    assert summarise(run)["controller"]["failed_steps"] == 3


@pytest.mark.parametrize(("comfort", "plan"), [(True, (1, 2, 2, 3, 3, 3, 3)), (False, (1, 2, 3))])
def test_a_heard_plan_has_one_value_for_each_period(comfort, plan):
    control = load_settings(platoon="cars", horizon=3, preview=0.7, comfort=comfort).control
    numbers = np.r_[np.zeros(HEADER_SIZE), 1, 2, 3, np.zeros(12)].astype(np.float32)
    assert heard(leader_beacon(0, 0, 0, 0)._replace(data=numbers), 0, control).plan == plan
