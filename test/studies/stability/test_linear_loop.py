import numpy as np
import pytest
from derivatives import finite_differences

from platoon_mpc.control.config import controller_configs
from platoon_mpc.control.problem.data import new_pair
from platoon_mpc.leader.motion import sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.weights import platoon_weights
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.studies.stability.feedback import Feedback
from platoon_mpc.studies.stability.linear_loop import closed_loop, is_schur, speed_response

SPEED = 20.0
CONVERSING_CARS = {"platoon": "cars", "method": "sweep", "comfort": False}
VARIANTS = {
    "p = 1": {"horizon": 1},
    "p = 5": {"horizon": 5},
    "headway": {"headway": 0.7, "period": 0.5},
    "lag": {"lag": 0.6, "grade": 0.02, "drag_factor": 2},
    "offset-free": {"offset_free": True, "grade": -0.02, "drag_factor": 3},
    "late news": {"announce_delay": 1.5, "announce_factor": 0.7},
    "highway": {"platoon": "highway"},
    "cars": {**CONVERSING_CARS, "grade": 0.02},
    "cars looking ahead": {"platoon": "cars", "method": "sweep"},
    "a long preview": {"platoon": "cars", "method": "sweep", "preview": 12},
    "robots": {"platoon": "robots", "method": "sweep"},
    "jerk without lag": {**CONVERSING_CARS, "lag": 0, "period": 0.4, "offset_free": False},
    "own lags": {**CONVERSING_CARS, "config": {"platoon": {"followers": [{"lag": 0.2}, {}]}}},
}


def drive(settings, speed_at, duration):
    time = np.arange(0.0, duration + 1.0, settings.control.period)
    return simulate(settings, sample_trace(Trace(time, speed_at(time)), settings))


@pytest.mark.parametrize("options", VARIANTS.values(), ids=VARIANTS)
def test_steady_error_and_gain_are_those_of_a_simulation(options):
    settings, frequency = load_settings(followers=4, **options), 2 * np.pi / 8
    speed = min(SPEED, settings.platoon.max_speed * 0.75)
    loop = closed_loop(settings, speed)
    run = drive(settings, lambda time: speed + speed / 1000 * np.sin(frequency * time), 120)
    cycles = (run.time >= 96) & (run.time < 120)
    swing = np.exp(-1j * frequency * run.time[cycles]) @ run.speed[cycles]
    predicted = speed_response(settings, loop, np.array([frequency]))[0]
    assert predicted == pytest.approx(swing[1:] / swing[0], abs=1e-3)
    assert loop.steady_error == pytest.approx(run.spacing_error[cycles].mean(axis=0), abs=1e-4)


@pytest.mark.parametrize(
    ("platoon", "horizon", "radius"),
    [("small", 1, 0.6945), ("small", 5, 0.6666), ("large", 1, 0.6945), ("large", 5, 0.693)],
)
def test_spectral_radius_of_the_papers_platoons(platoon, horizon, radius):
    loop = closed_loop(load_settings(platoon=platoon, horizon=horizon), None)
    assert loop.spectral_radius() == pytest.approx(radius, abs=2e-4)


def test_at_horizon_one_the_matrices_have_the_papers_closed_form():
    settings, tau = load_settings(horizon=1, period=0.5), 0.5
    Qz, Qv, Qw = (np.diag(table[0]) for table in platoon_weights(settings)[:3])
    W, one, S = np.linalg.inv(tau**2 / 4 * Qz + Qv + Qw), np.eye(10), np.tri(10)
    B = np.vstack((tau**2 / 2 * one, tau * one))
    A = np.kron([[1, tau], [0, 1]], one) - B @ W @ np.hstack((Qz / 2, tau / 2 * Qz + Qv / tau))
    np.testing.assert_allclose(closed_loop(settings, None).A, A, atol=1e-9)
    D = -2 * np.linalg.inv(S) @ np.diag([car.drag for car in settings.platoon.followers]) @ S
    A[:, 10:] += SPEED * B @ W @ Qw @ D
    np.testing.assert_allclose(closed_loop(settings, SPEED).A, A, atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"headway": 0.5, "offset_free": True, "period": 0.4}])
def test_gradient_and_its_jacobian_match_finite_differences(options):
    beyond_the_paper = {"weights": {"spacing_rate": [[30, 50]], "jerk": [[20, 5]]}}
    settings = load_settings(beyond_the_paper, followers=3, lag=0.7, **options)
    drag, tau, platoon = np.array([0, 4e-3, 2e-3, 3e-3]), settings.control.period, settings.platoon
    feedback = Feedback(settings, drag[1:])
    at, values = feedback.at, np.random.default_rng(1).normal(size=feedback.size)
    values[at.speed] += SPEED
    values[at.spacing] += 70

    def cost(values):
        total, speed, spacing = 0.0, values[at.speed], values[at.spacing]
        real = values[at.acceleration]
        for command, *weights in zip(values[at.plan].T, *platoon_weights(settings), strict=True):
            a = command - drag * speed**2 - values[at.resistance]
            before = spacing - platoon.spacing - platoon.headway * speed[1:]
            change = (1 - np.exp(-tau / 0.7)) * (a[1:] - real)
            real = real + change
            spacing, speed = spacing - np.diff(tau * speed + tau**2 * a / 2), speed + tau * a
            effort = np.diff((a if settings.control.offset_free else command)[1:], prepend=0.0)
            errors = spacing - platoon.spacing - platoon.headway * speed[1:], np.diff(speed)
            terms = [*errors, tau * effort, (errors[0] - before) / tau, change / tau]
            total += np.sum(np.array(weights) * np.square(terms)) / 2
        return total

    gradient, jacobian = feedback.gradient(values)
    expected = finite_differences(cost, values)[at.plan[1:].ravel()]
    assert gradient == pytest.approx(expected, abs=1e-4)
    expected = finite_differences(lambda it: feedback.gradient(it)[0], values)
    assert jacobian.toarray() == pytest.approx(expected, abs=1e-5)


def test_noisy_sensors_act_as_a_weight_on_jerk():
    cars = {"platoon": "cars", "method": "sweep", "followers": 2}
    noisy = load_settings(speed_noise=0.1, **cars)
    config = controller_configs(noisy)[0]
    jerk = float(config.eta[0] + new_pair(config)[0].smoothing * config.gamma[0])
    quiet, smoothed = (load_settings(it, **cars) for it in (None, {"weights": {"jerk": [[jerk]]}}))
    matrix = closed_loop(noisy, SPEED).A
    assert matrix == pytest.approx(closed_loop(smoothed, SPEED).A)
    assert matrix != pytest.approx(closed_loop(quiet, SPEED).A, abs=0.01)


def test_a_follower_that_ignores_its_spacing_is_not_stable():
    settings = load_settings({"weights": {"spacing": [[200, 0, 200]]}}, followers=3)
    loop = closed_loop(settings, SPEED)
    assert not is_schur(loop.spectral_radius())
    assert loop.steady_error is None


def test_rounding_does_not_inflate_the_radius_of_a_long_platoon():
    config = {"weights": {"spacing": [[240]], "speed": [[20]], "comfort": [[60]]}}
    options = {"platoon": "small", "headway": 0.8, "period": 0.1, "horizon": 1}
    short, long = (
        closed_loop(load_settings(config, followers=n, **options), None) for n in (20, 90)
    )
    assert long.spectral_radius() == pytest.approx(short.spectral_radius(), abs=2e-3)


def test_unstable_weights_are_caught_and_errors_grow_at_the_predicted_rate():
    weights = {"spacing": [[1, 1e4]], "speed": [[0, 1]], "comfort": [[1, 100]]}
    config = {"weights": weights, "platoon": {"followers": [{"drag": 0, "rolling": 0}]}}
    settings = load_settings(config, followers=2, horizon=1, lag=3, headway=1, spacing=200)
    radius = closed_loop(settings, SPEED).spectral_radius()
    assert radius > 1.05
    run = drive(settings, lambda time: SPEED + 1e-7 * (time > 0), 110)
    early, late = (np.abs(run.spacing_error[start : start + 25]).max() for start in (20, 85))
    assert (late / early) ** (1 / 65) == pytest.approx(radius, abs=0.01)
