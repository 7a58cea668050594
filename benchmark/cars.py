"""`cars` and `robots` on an LTE sidelink: their targets, Ploeg's controller, and the optimum.

Nothing here depends on the host's speed. Each figure is the worst over the seeds unless it says so.
"""

import argparse
import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from rides import BRAKE, CRUISE, LTE, NOISE, SIZES, STOP, drive, is_comfortable, rms_jerk

from platoon_mpc.control.messages import Status
from platoon_mpc.leader.motion import LeaderMotion, leader_motion, sample_trace
from platoon_mpc.readers.trace import Trace
from platoon_mpc.results.metrics import measure
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.weights import platoon_weights
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.studies import compare
from platoon_mpc.support.errors import InputError

SEEDS = (1, 2, 3, 4, 5)
PREVIEWS = (3.0, 6.0, 12.0)
_SETTLED, _DIED_OUT = 0.5, 1e-3
_FIGURES = ("max_spacing_error_m", "max_jerk_mps3", "rms_jerk_mps3")

Row = tuple[str, str, str, bool]


def rides(leader: object, **options: object) -> list[Recording]:
    """A run for each seed."""
    return [drive(leader, seed=seed, **{**LTE, **options}) for seed in SEEDS]


def recorded(trace: str) -> np.ndarray:
    """A file's drive, as pairs of seconds and m/s."""
    settings = load_settings(platoon="cars", leader=trace)
    speed = leader_motion(settings).speed[:-1]
    return np.column_stack((settings.control.period * np.arange(len(speed)), speed))


def largest_error(runs: Iterable[Recording]) -> float:
    return max(np.abs(run.spacing_error).max() for run in runs)


def braking(followers: int, preview: float | None = None) -> Row:
    runs = rides(BRAKE, followers=followers, preview=preview)
    error = largest_error(runs)
    alone = max(run.effort["alone"].mean() for run in runs)
    messages = max(run.effort["messages"].max() for run in runs)
    return (
        f"Braking by 2 m/s², {followers} followers",
        "error ≤ 0.12 m, fallback < 1%, 1 message",
        f"{error:.3f} m, {alone:.2%}, {messages}",
        error <= 0.12 and alone < 0.01 and messages == 1,
    )


def launch(preview: float) -> Row:
    runs = [
        run
        for rate, speed in itertools.product((1.0, 1.75), (14, 24))
        for run in rides(
            ((0, 0), (5, 0), (5 + speed / rate, speed), (50, speed)), preview=preview, **NOISE
        )
    ]
    error, faster = largest_error(runs), max(run.speed.max() - run.speed[-1, 0] for run in runs)
    return (
        "Launch at 1 and 1.75 m/s², to 14 and 24 m/s, with noise",
        "error ≤ 1 m, < 0.3 m/s faster",
        f"{error:.2f} m, {faster:.2f} m/s",
        error <= 1 and faster < 0.3,
    )


def crawl(preview: float) -> Row:
    runs = rides(((0, 1.5), (130, 1.5)), preview=preview, range_noise=0.5, speed_noise=0.2)
    jerk, slowest = max(map(rms_jerk, runs)), min(run.speed.min() for run in runs)
    return (
        "Crawl at 1.5 m/s, with noise of 0.5 m and 0.2 m/s",
        "RMS jerk ≤ 0.5 m/s³, least speed > 0",
        f"{jerk:.2f} m/s³, {slowest:.2f} m/s",
        jerk <= 0.5 and slowest > 0,
    )


def gain_behind_a_standing_leader(run: Recording) -> float:
    """The most by which a follower speeds up again during one of the leader's stops."""
    standing = np.flatnonzero(run.speed[:, 0] < 1e-6)
    stops = np.split(run.speed[standing], np.flatnonzero(np.diff(standing) > 1) + 1)
    return max((stop - np.minimum.accumulate(stop)).max(initial=0.0) for stop in stops)


def stop_and_go(preview: float, us06: np.ndarray) -> Row:
    runs = rides(us06, preview=preview, **NOISE)
    gain = max(map(gain_behind_a_standing_leader, runs))
    growth = max(np.diff(run.speed.max(axis=0)).max() for run in runs)
    return (
        "US06 with noise",
        "gain < 0.5 m/s while the leader stands, peak speed ≤ the predecessor's",
        f"{gain:.2f} m/s, {growth:+.3f} m/s",
        gain < 0.5 and growth <= 0,
    )


def congestion(preview: float, i80: np.ndarray) -> Row:
    """Both controllers get the same seed, and must compare so on every seed."""
    found = []
    for seed in SEEDS:
        settings = load_settings(platoon="cars", seed=seed, preview=preview, **LTE, **NOISE)
        motion = sample_trace(Trace(*i80.T), settings)
        contenders = compare.contenders(settings, None, in_sumo=False)
        pair = (measure(contenders[name](motion)) for name in (compare.OURS, compare.PLOEGS[0]))
        found.append([(each["max_spacing_error_m"], each["rms_jerk_mps3"]) for each in pair])
    ours, ploeg = np.swapaxes(found, 0, 1)
    (error, jerk), (its_error, its_jerk) = ours.max(axis=0), ploeg.max(axis=0)
    error_ratio, jerk_ratio = (ours / ploeg).max(axis=0)
    return (
        "I-80 with noise",
        "less error than Ploeg, no more RMS jerk",
        f"{error:.2f} to {its_error:.2f} m (× {error_ratio:.2f}), "
        f"{jerk:.3f} to {its_jerk:.3f} m/s³ (× {jerk_ratio:.3f})",
        error_ratio < 1 and jerk_ratio <= 1,
    )


def robots() -> Row:
    leader = ((0, 0), (2, 0), (4, 2), (12, 2), (12.5, 0), (20, 0))
    runs = rides(leader, platoon="robots", **SIZES["robots"].noise)
    error = largest_error(runs)
    guarded = max((run.effort["status"] == Status.GUARDED).mean() for run in runs)
    return (
        "`robots` with noise of 0.01: to 2 m/s at 1 m/s², and a stop at 4 m/s²",
        "error ≤ 0.15 m, guarded < 1%",
        f"{error:.3f} m, {guarded:.2%}",
        error <= 0.15 and guarded < 0.01,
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


def print_rows(title: str, rows: Iterable[Row]) -> None:
    print(f"\n{title}\n| Test | Target | Found | Met |\n|---|---|---|---|")
    for *cells, is_met in rows:
        print(f"| {' | '.join(cells)} | {'yes' if is_met else 'NO'} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--us06", help="the EPA's us06col.txt; without it, that test is left out")
    parser.add_argument("--i80", help="an NGSIM vehicle's file, or i80 to download it; likewise")
    options = parser.parse_args()
    traces = ((stop_and_go, options.us06), (congestion, options.i80))
    try:
        on_real_data = [(test, recorded(trace)) for test, trace in traces if trace]
    except InputError as error:
        parser.error(str(error))
    print(f"Seeds {SEEDS}; radio {LTE}; noise {NOISE}")
    for preview in PREVIEWS:
        rows = [braking(10, preview), launch(preview), crawl(preview)]
        rows += [test(preview, leader) for test, leader in on_real_data]
        print_rows(f"A preview of {preview:g} s", rows)
    others = [braking(60), braking(200), robots()]
    print_rows("The usual preview", itertools.chain(others, sinusoids(), noise(), large_errors()))
    print_against_ploeg()
    print_against_the_optimum()


if __name__ == "__main__":
    main()
