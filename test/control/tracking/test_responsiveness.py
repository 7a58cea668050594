import numpy as np
import pytest

from platoon_mpc.control.tracking.responsiveness import Responsiveness
from platoon_mpc.model.dynamics import actuate


def verdicts(command_at, answer_at, speed, true_lag=0.3, noise=0.0):
    """Whether the vehicle is taken to be unresponsive, at each 0.05 s of 10 s."""
    watch, output, random, found = Responsiveness(0.3, 0.5), 0.0, np.random.default_rng(1), []
    for time in np.arange(200) * 0.05:
        watch.add(time, command_at(time), max(speed + noise * random.normal(), 0.0) if speed else 0)
        mean, output = actuate(output, answer_at(time) * command_at(time), true_lag, 0.05)
        speed = max(speed + 0.05 * mean, 0.0)
        found.append(watch.is_unresponsive)
    return np.array(found)


@pytest.mark.parametrize(("speed", "command"), [(0, 1), (20, 1), (20, -2)])
def test_a_vehicle_is_named_while_it_ignores_its_commands(speed, command):
    found = verdicts(lambda _: command, lambda time: time > 5, speed)
    assert found[30:100].all()
    assert not found[120:].any()


@pytest.mark.parametrize("true_lag", [0, 0.3, 0.5])
@pytest.mark.parametrize("strength", [0.6, 1])
def test_a_slow_weak_and_noisy_vehicle_answers_even_as_it_stops_and_starts(true_lag, strength):
    def command_at(time):
        return 2 if time % 5 < 2 else -8

    assert not verdicts(command_at, lambda _: strength, 3, true_lag, noise=0.1).any()
