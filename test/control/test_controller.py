"""One controller, told of events by hand."""

import math
import random
import subprocess
import sys

import numpy as np
import pytest
from reference import IMPORTED_FROM

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.control.radio.messages import ANNOUNCEMENT, COST_TO_GO, OPENING, PLAN, Message
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import make_solver

RUN, STEP = 7, 0
CRUISING = Measurement(25.0, 60.0, 25.0)
OPENED = Message(
    RUN, 1, 2, STEP, 0, 0, False, OPENING, np.array([10, 25, 4e-4, 0.1, 0.35, 0.35, 0.35])
)


def waiting_controller(sensed=CRUISING, **options):
    """The second of two followers, at the start of a step."""
    controller = Controller(controller_configs(load_settings(followers=2, **options))[1], RUN)
    controller.begin(STEP, sensed)
    return controller


@pytest.mark.parametrize(
    ("reason", "change"),
    [
        ("foreign", {"run": RUN + 1}),
        ("foreign", {"sender": 9}),
        ("foreign", {"receiver": 3}),
        ("stale", {"step": STEP - 1}),
        ("reordered", {"round": 1}),
        ("malformed", {"data": np.zeros(3)}),
        ("malformed", {"kind": 99}),
        ("non-finite", {"data": np.full(7, np.nan)}),
        ("non-finite", {"data": np.full(7, np.inf)}),
    ],
)
def test_a_bad_message_is_dropped_and_counted(reason, change):
    controller = waiting_controller()
    assert controller.receive(OPENED._replace(**change)) == ((), None)
    assert controller.radio.dropped == {reason: 1}
    assert [message.kind for message in controller.receive(OPENED)[0]] == [COST_TO_GO]
    assert controller.expire()[1].dropped == 1


def test_a_duplicate_is_dropped():
    controller = waiting_controller()
    controller.receive(OPENED)
    assert controller.receive(OPENED) == ((), None)
    assert controller.radio.dropped == {"duplicate": 1}


def test_a_message_that_comes_before_its_step_is_kept():
    controller = waiting_controller()
    controller.receive(OPENED._replace(step=STEP + 1))
    controller.expire()
    assert [message.kind for message in controller.begin(STEP + 1, CRUISING)[0]] == [COST_TO_GO]


def test_the_deadline_commands_the_best_plan_once():
    controller = waiting_controller()
    controller.receive(OPENED)
    decision = controller.expire()[1]
    assert (decision.status, decision.late, decision.alone) == (Status.DEADLINE, True, False)
    assert decision.command == pytest.approx(0.35, abs=0.01)
    assert controller.expire() == ([], None)


def test_a_message_out_of_turn_costs_one_step():
    controller = waiting_controller()
    decision = controller.receive(OPENED._replace(kind=PLAN, data=np.zeros(3)))[1]
    assert decision.status == Status.SOLVER_FAILED
    assert abs(decision.command) < 0.5
    controller.begin(STEP + 1, CRUISING)
    assert controller.receive(OPENED._replace(step=STEP + 1))[0]


@pytest.mark.parametrize("sensed", [None, Measurement(25.0, math.nan, 25.0)])
def test_without_a_measurement_it_brakes(sensed):
    controller = waiting_controller()
    decision = controller.begin(STEP + 1, sensed)[1]
    assert (decision.status, decision.command) == (Status.NO_MEASUREMENT, -7.77)


def test_inside_the_safety_distance_it_brakes_and_says_why():
    decision = waiting_controller(Measurement(25.0, 12.0, 25.0)).expire()[1]
    assert decision.status == Status.TOO_CLOSE
    assert decision.command == -7.77


@pytest.mark.parametrize("method", ["scp-dr", "sweep"])
def test_no_message_can_raise_a_command_above_the_guards_limit(method):
    draw = random.Random(0)
    for _ in range(300):
        sensed = Measurement(draw.uniform(0, 30), draw.uniform(8, 90), draw.uniform(0, 30))
        controller = waiting_controller(sensed, method=method)
        sizes = controller.method.message_sizes(3)
        kinds = [draw.choice([OPENING, ANNOUNCEMENT]), *draw.choices(list(sizes), k=3)]
        decisions = []
        for number, kind in enumerate(kinds):
            scale = 10.0 ** draw.choice([0, 1, 8, 150, 300])
            data = np.array([scale * draw.uniform(-1, 1) for _ in range(sizes[kind])])
            decisions.append(
                controller.receive(OPENED._replace(round=number, kind=kind, data=data))[1]
            )
        (decision,) = filter(None, [*decisions, controller.expire()[1]])
        limit = controller.problem.pair[0].safe_command
        assert -7.77 <= decision.command <= limit <= 1.4


@pytest.mark.parametrize("method", ["scp-dr", "sweep"])
def test_a_run_compiles_nothing_and_imports_no_solver_library(method):
    program = f"""
import gc, sys, numba
from platoon_mpc.sim.simulation import Simulation
from platoon_mpc.settings.loading import load_settings
def compiled():
    return sum(len(it.signatures) for it in gc.get_objects()
               if type(it) is numba.core.registry.CPUDispatcher)
settings = load_settings({{"control": {{"warm_sweeps": 1}}}}, method="{method}", start_spacing=70)
simulation = Simulation(settings)
before = compiled()
simulation.run()
print(before > 0, compiled() - before, "cvxpy" in sys.modules)
"""
    output = subprocess.check_output([sys.executable, "-c", program], cwd=IMPORTED_FROM, text=True)
    assert output.split() == ["True", "0", "False"]


@pytest.mark.parametrize("period", [1.0, 0.1])
def test_a_driver_may_sleep_through_exactly_the_idle_retries(period):
    controller = waiting_controller(period=period)
    assert controller.radio.idle_retries() > 0
    while controller.undecided:
        for _ in range(controller.radio.idle_retries()):
            assert controller.retry() == ([], None)
        assert controller.retry() != ([], None)


def test_a_vehicle_that_ignored_its_commands_is_driven_as_gently_as_before():
    """It keeps 20 m/s for 4 s, 3 m too far back. Its adapter reports that from the first second."""
    config = controller_configs(load_settings(platoon="cars", followers=1))[0]
    controller, commands = Controller(config), []
    for step in range(50):
        spacing = config.spacing + 20 * config.headway + 3 * (step < 40)
        decision = controller.begin(step, Measurement(20.0, spacing, 20.0))[1]
        commands.append((decision or controller.expire()[1]).command)
        if step >= 10:
            controller.overridden(step)
    assert commands[9] > 0.5
    assert abs(commands[-1]) < 0.5


@pytest.mark.parametrize("method", ["sweep", "scp-dr", "beacon"])
def test_whole_numbers_give_the_commands_that_floats_do(method):
    settings = load_settings(method=method, followers=2)

    def commands(number):
        solver, sensed = make_solver(settings), [Measurement(*map(number, (25, 52, 24)))] * 2
        return [it.command for step in range(2) for it in solver.decide(step, sensed, number(1))]

    assert commands(int) == commands(float)
