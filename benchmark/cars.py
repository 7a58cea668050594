"""The preset `cars` on an LTE sidelink: its targets, Ploeg's controller, and the optimum.

Nothing here depends on the host's speed. Each figure is the worst over the seeds unless it says so.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from rides import BRAKE, CRUISE, LTE, NOISE, STOP, drive, is_comfortable, rms_jerk

from platoon_mpc.leader.motion import LeaderMotion, sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.results.metrics import measure
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.weights import platoon_weights
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.studies import compare

SEEDS = (1, 2, 3)
_SETTLED, _DIED_OUT = 0.5, 1e-3
_FIGURES = ("max_spacing_error_m", "max_jerk_mps3", "rms_jerk_mps3")

Row = tuple[str, str, str, bool]


def rides(leader: object, **options: object) -> list[Recording]:
    """A run for each seed."""
    return [drive(leader, seed=seed, **{**LTE, **options}) for seed in SEEDS]


def braking() -> Iterator[Row]:
    for followers in (10, 60, 200):
        runs = rides(BRAKE, followers=followers)
        error = max(np.abs(run.spacing_error).max() for run in runs)
        alone = max(run.effort["alone"].mean() for run in runs)
        messages = max(run.effort["messages"].max() for run in runs)
        yield (
            f"Braking by 2 m/s², {followers} followers",
            "error ≤ 0.3 m, fallback < 1%, 1 message",
            f"{error:.3f} m, {alone:.2%}, {messages}",
            error <= 0.3 and alone < 0.01 and messages == 1,
        )


def sinusoids() -> Iterator[Row]:
    """A gain compares the amplitudes at the leader's frequency, over whole waves at the end.

    Where the wave has died out, a ratio compares only what lost beacons stir up.
    """
    for frequency in (0.02, 0.05, 0.1, 0.2, 0.5):
        time = np.arange(0.0, max(2 / frequency, 50.0) + 0.05, 0.1)
        leader = np.column_stack((time, 25 + 0.5 * np.sin(2 * np.pi * frequency * time)))
        last, gain, of_any = round(10 * max(1 / frequency, 20.0)), 0.0, 0.0
        for run in itertools.chain(*(rides(leader, lag_factor=it) for it in (0.8, 1.0, 1.2))):
            swing = np.abs(np.exp(2j * np.pi * frequency * run.time[-last:]) @ run.speed[-last:])
            ratios = swing[1:] / swing[:-1]
            gain = max(gain, ratios[swing[1:] > _DIED_OUT * swing[0]].max())
            of_any = max(of_any, ratios.max())
        found = (
            f"{gain:.3f}"
            + f" ({of_any:.2f} where under {_DIED_OUT:.1%} of the wave is left)"
            * bool(of_any > max(gain, 1))
        )
        yield f"±0.5 m/s at {frequency} Hz, lag × 0.8 to 1.2", "gain ≤ 1", found, gain <= 1


def noise() -> Iterator[Row]:
    jerk = max(map(rms_jerk, rides(CRUISE, **NOISE)))
    yield "Cruise with noise", "RMS jerk ≤ 0.3 m/s³", f"{jerk:.3f} m/s³", jerk <= 0.3
    for name, radio in (("", {}), (", radio fails", {"loss": 1, "faults_from": 10})):
        gap = min(run.least_gap().min() for run in rides(STOP, **NOISE, **radio))
        yield f"Stop at 8 m/s² with noise{name}", "gap > 0.5 m", f"{gap:.2f} m", gap > 0.5


def large_errors() -> Iterator[Row]:
    """Only the first of ten followers starts out of place."""
    for name, speed, spacing in (
        ("Parked car 250 m ahead", 0, 255.0),
        ("10 m too close", 25, 17.5),
        ("100 m too far", 25, 127.5),
    ):
        config = {"platoon": {"followers": [{"start_spacing": spacing}, *[{}] * 9]}}
        runs = rides(((0, speed), (120, speed)), config=config, start_speed=25)
        comfortable = all(map(is_comfortable, runs))
        settled = max(
            run.time[np.abs(run.spacing_error).max(axis=1) > _SETTLED][-1] for run in runs
        )
        faster = max(run.speed.max() - speed for run in runs) if speed else 0.0
        yield (
            name,
            f"comfortable, within {_SETTLED} m by 90 s" + ", < 6 m/s faster" * bool(speed),
            f"{'yes' if comfortable else 'no'}, {settled:.0f} s"
            + f", {faster:.1f} m/s" * bool(speed),
            comfortable and settled <= 90 and faster < 6,
        )


def leaders() -> dict[str, LeaderMotion]:
    """Those of `compare`, and the one that brakes by 2 m/s² with no lag."""
    settings = load_settings(platoon="cars")
    brake = sample_trace(Trace(*np.array(BRAKE, dtype=float).T), settings)
    return {"braking by 2 m/s²": brake, **compare.leaders(settings, with_own=False)}


def print_against_ploeg() -> None:
    print("\nMeans over the seeds. `told more` hears the leader's command; ours, its acceleration.")
    print("| Leader | Controller | Spacing error, m | Peak jerk, m/s³ | RMS jerk, m/s³ |")
    print("|---|---|---|---|---|")
    each_seed = [
        compare.contenders(load_settings(platoon="cars", seed=seed, **LTE), None, in_sumo=False)
        for seed in SEEDS
    ]
    for (leader, motion), name in itertools.product(leaders().items(), each_seed[0]):
        found = [measure(contenders[name](motion)) for contenders in each_seed]
        means = (f"{np.mean([each[key] for each in found]):.3f}" for key in _FIGURES)
        print(f"| {leader} | {name} | {' | '.join(means)} |", flush=True)


def closed_loop_cost(run: Recording) -> np.ndarray:
    """Each follower's ½ Σ (α e² + β Δv² + τ² ζ Δa² + γ ė² + η j²), on the bodies' real motion."""
    period = run.settings.control.period
    alpha, beta, zeta, gamma, eta = (table[0] for table in platoon_weights(run.settings))
    acceleration = np.diff(run.speed[:, 1:], axis=0) / period
    terms = (
        (alpha, run.spacing_error),
        (beta, np.diff(run.speed, axis=1)),
        (period**2 * zeta, np.diff(acceleration, axis=1, prepend=0.0)),
        (gamma, np.diff(run.spacing_error, axis=0) / period),
        (eta, np.diff(acceleration, axis=0) / period),
    )
    return sum(weight * (values**2).sum(axis=0) for weight, values in terms) / 2


def print_against_the_optimum() -> None:
    print(f"\nA perfect radio. {closed_loop_cost.__doc__}")
    print("`sweep` solves every step to its optimum; `late` hears the leader one period late.")
    print("| Leader | `sweep` | `beacon` | Excess (aim: 5%) | Excess of `sweep`, late |")
    print("|---|---|---|---|---|")
    for leader, motion in leaders().items():
        late = LeaderMotion(
            motion.position,
            motion.speed,
            motion.acceleration,
            np.pad(motion.announced, (1, 0))[:-1],
        )
        best, beacon, delayed = (
            closed_loop_cost(simulate(load_settings(platoon="cars", method=method), told)).sum()
            for method, told in (("sweep", motion), ("beacon", motion), ("sweep", late))
        )
        excess = f"{beacon / best - 1:+.1%} | {delayed / best - 1:+.1%}"
        print(f"| {leader} | {best:.1f} | {beacon:.1f} | {excess} |", flush=True)


def main() -> None:
    print(f"Seeds {SEEDS}; radio {LTE}; noise {NOISE}")
    print("| Test | Target | Found | Met |\n|---|---|---|---|")
    for *cells, is_met in itertools.chain(braking(), sinusoids(), noise(), large_errors()):
        print(f"| {' | '.join(cells)} | {'yes' if is_met else 'NO'} |", flush=True)
    print_against_ploeg()
    print_against_the_optimum()


if __name__ == "__main__":
    main()
