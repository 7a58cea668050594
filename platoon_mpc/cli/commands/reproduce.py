"""Run the paper's experiments, and write its tables and figures with the published values.

Three platoons, three scenarios and horizons 1 to 5. Scenario 3 needs an NGSIM file.
"""

import argparse
import itertools
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from platoon_mpc.bringup.inputs import print_note
from platoon_mpc.cli.options import add_option, add_output_options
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
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.interrupts import INTERRUPTED, StopRequest
from platoon_mpc.support.packages import require_packages

if TYPE_CHECKING:
    from platoon_mpc.studies.reproduce.runs import CaseJob, CaseResult, PaperCase

FORMAT = 1
_PICTURED_HORIZONS = (1, 5)
_TRACE_OPTIONS = {name: it for name, it in loading.OPTIONS.items() if it.path.startswith("leader.")}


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
    for name, option in _TRACE_OPTIONS.items():
        if name != "leader":
            add_option(trace, option)


def execute(arguments: argparse.Namespace) -> int:
    """Run the cases. The files are brought up to date after each, so Ctrl-C loses none."""
    if arguments.jobs is not None and arguments.jobs < 1:
        raise InputError(f"--jobs is {arguments.jobs}; it must be at least 1")
    require_packages("reproduce", "cvxpy", "ecos")
    jobs = _jobs(arguments)
    from platoon_mpc.results.output import claim_folder
    from platoon_mpc.studies.reproduce.runs import run_jobs
    from platoon_mpc.studies.reproduce.tables import table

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
    given = [it.rule.option for name, it in _TRACE_OPTIONS.items() if getattr(arguments, name)]
    if arguments.leader in SCENARIO_NAMES:
        raise InputError("--leader names scenario 3's file; choose the others with --scenarios")
    if not arguments.leader and (given or 3 in (arguments.scenarios or ())):
        raise InputError("scenario 3 follows a recorded leader; name its file with --leader")
    if given and 3 not in (arguments.scenarios or SCENARIOS):
        raise InputError(f"--{given[0]} is for scenario 3, which --scenarios leaves out")
    if not (arguments.leader or arguments.scenarios):
        print_note("scenario 3 is left out, as there is no --leader file")
    return sorted(set(arguments.scenarios or SCENARIOS[: 3 if arguments.leader else 2]))


def _jobs(arguments: argparse.Namespace) -> list["CaseJob"]:
    """Every run, checked before the first begins. Each leader is read once."""
    scenarios = _scenarios(arguments)
    from platoon_mpc.leader.motion import leader_motion
    from platoon_mpc.studies.reproduce.runs import CaseJob, PaperCase

    jobs = []
    for scenario in scenarios:
        if scenario == 3:
            options = {name: getattr(arguments, name) for name in _TRACE_OPTIONS}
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


def _picture(case: "PaperCase") -> str:
    return f"scenario{case.scenario}-{case.platoon}-{case.method}.png"


def _save(
    cases: list["PaperCase"],
    outcomes: dict["PaperCase", "CaseResult"],
    newest: "PaperCase",
    folder: Path,
) -> None:
    from platoon_mpc.studies.reproduce.tables import all_tables
    from platoon_mpc.support.files import whole_file, write_json
    from platoon_mpc.views.saving import save_picture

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

        def draw(path: Path) -> None:
            from platoon_mpc.studies.reproduce.plots import draw_case

            draw_case([outcomes[case] for case in columns if case in outcomes], path)

        save_picture(folder / _picture(newest), draw)
