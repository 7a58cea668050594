"""Run the paper's experiments, and write its tables and figures with the published values.

Three platoons, three scenarios and horizons 1 to 5. Scenario 3 needs an NGSIM file.
"""

import argparse
import itertools
import os
import sys
from pathlib import Path
from typing import Any

from platoon_mpc.cli.options import TRACE_OPTIONS, add_option, add_output_options
from platoon_mpc.leader.motion import leader_motion
from platoon_mpc.results.output import claim_folder
from platoon_mpc.settings import loading
from platoon_mpc.settings.leader import SCENARIOS as SCENARIO_NAMES
from platoon_mpc.settings.registry import CUSTOM, METHODS
from platoon_mpc.studies.reproduce.published import (
    HORIZONS,
    PLATOONS,
    SCENARIO_3_MAX_ACCEL,
    SCENARIOS,
    published,
)
from platoon_mpc.studies.reproduce.runs import CaseJob, CaseResult, PaperCase, run_jobs
from platoon_mpc.studies.reproduce.tables import all_tables, table
from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import whole_file, write_json
from platoon_mpc.support.interrupts import INTERRUPTED, StopRequest
from platoon_mpc.support.packages import require_packages
from platoon_mpc.views.saving import save_picture

FORMAT = 1
_PICTURED_HORIZONS = (1, 5)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_output_options(parser)
    parser.add_argument("--jobs", type=int, metavar="N", help="Runs at a time; one per core")
    part = parser.add_argument_group("what to run; each takes one or more values")
    methods = tuple(name for name in METHODS if name != CUSTOM)
    for name, choices, default, note in (
        ("--platoons", PLATOONS, PLATOONS, "all"),
        ("--scenarios", SCENARIOS, None, "1 and 2, and 3 if there is a --leader"),
        ("--horizons", HORIZONS, HORIZONS, "all"),
        ("--methods", methods, ("paper", "scp-dr"), "paper and scp-dr"),
    ):
        keywords: dict[str, Any] = {"type": type(choices[0]), "choices": choices}
        part.add_argument(name, nargs="+", default=default, help=f"Default: {note}", **keywords)
    trace = parser.add_argument_group("the leader of scenario 3")
    trace.add_argument("--leader", metavar="FILE", help="An NGSIM file, or any other trace")
    for option in TRACE_OPTIONS.values():
        add_option(trace, option)


def execute(arguments: argparse.Namespace) -> int:
    """Run the cases. The files are brought up to date after each, so Ctrl-C loses none."""
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"--jobs is {arguments.jobs}; it must be at least 1")
    require_packages("reproduce", "cvxpy", "ecos")
    jobs = _jobs(arguments)
    cases = [job.case for job in jobs]
    files = ["tables.md", "results.json"]
    files += [_picture(case) for case in cases if case.horizon in _PICTURED_HORIZONS]
    files += [f"{it.folder}/{name}" for it in cases for name in ("trajectory.csv", "summary.json")]
    folder = claim_folder(arguments.out, arguments.overwrite, tuple(files))
    for note in dict.fromkeys(note for job in jobs for note in job.motion.notes):
        print_note(note)
    stop, outcomes = StopRequest(), {}
    workers = min(arguments.jobs or _cores(), len(jobs))
    for outcome in run_jobs(jobs, folder, workers, stop.__bool__):
        outcomes[outcome.case] = outcome
        _save(cases, outcomes, outcome.case, folder)
    figures = {case: outcome.figures for case, outcome in outcomes.items()}
    print(table("steady_error_m", cases, figures))
    print(f"{len(outcomes)} of {len(cases)} runs are done. Results are in {folder}")
    collided = [case.folder for case, it in figures.items() if it["collisions"]]
    if collided:
        print(f"There were collisions in {', '.join(collided)}")
    return INTERRUPTED if len(outcomes) < len(cases) else int(bool(collided))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _scenarios(arguments: argparse.Namespace) -> list[int]:
    given = [name for name in ("leader", *TRACE_OPTIONS) if getattr(arguments, name)]
    if arguments.leader in SCENARIO_NAMES:
        raise InputError("--leader names scenario 3's file; choose the others with --scenarios")
    if not arguments.leader and (given or 3 in (arguments.scenarios or ())):
        raise InputError("scenario 3 follows a recorded leader; name its file with --leader")
    if given and 3 not in (arguments.scenarios or SCENARIOS):
        raise InputError(f"--{given[0]} is for scenario 3, which --scenarios leaves out")
    if not (arguments.leader or arguments.scenarios):
        print_note("scenario 3 is left out, as there is no --leader file")
    return sorted(set(arguments.scenarios or SCENARIOS[: 3 if arguments.leader else 2]))


def _jobs(arguments: argparse.Namespace) -> list[CaseJob]:
    """Every run, checked before the first begins. Each leader is read once."""
    jobs = []
    for scenario in _scenarios(arguments):
        if scenario == 3:
            options = {name: getattr(arguments, name) for name in ("leader", *TRACE_OPTIONS)}
            options["max_accel"] = SCENARIO_3_MAX_ACCEL
        else:
            options = {"leader": SCENARIO_NAMES[scenario - 1]}
        motion = leader_motion(loading.load_settings(**options))
        for horizon, platoon, method in itertools.product(
            *map(dict.fromkeys, (arguments.horizons, arguments.platoons, arguments.methods))
        ):
            settings = loading.load_settings(
                platoon=platoon, horizon=horizon, method=method, check_optimality=True, **options
            )
            jobs.append(CaseJob(PaperCase(platoon, scenario, horizon, method), settings, motion))
    return jobs


def _picture(case: PaperCase) -> str:
    return f"scenario{case.scenario}-{case.platoon}-{case.method}.png"


def _save(
    cases: list[PaperCase],
    outcomes: dict[PaperCase, CaseResult],
    newest: PaperCase,
    folder: Path,
) -> None:
    figures = {case: outcomes[case].figures for case in cases if case in outcomes}
    rows = [
        {**case._asdict(), **ours, "published": published(*case[:3])}
        for case, ours in figures.items()
    ]
    complete = len(figures) == len(cases)
    write_json(folder / "results.json", {"format": FORMAT, "complete": complete, "cases": rows})
    with whole_file(folder / "tables.md") as partial:
        partial.write_text(all_tables(cases, figures), encoding="utf-8")
    if newest.horizon in _PICTURED_HORIZONS:
        columns = [newest._replace(horizon=horizon) for horizon in _PICTURED_HORIZONS]

        done = [outcomes[case] for case in columns if case in outcomes]
        save_picture(folder / _picture(newest), "studies.reproduce.plots:draw_case", done)
