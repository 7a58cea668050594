"""Run our platoon beside Ploeg's controller, SUMO's ACC and CACC, Plexe's PATH, and your own.

All drive at the preset's period, behind hard braking, a sinusoid and the trace given by --leader.
"""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from platoon_mpc.bringup.inputs import CONFIG_HELP, settings_from
from platoon_mpc.cli.options import TRACE_OPTIONS, add_option, add_output_options
from platoon_mpc.results.metrics import measure
from platoon_mpc.results.output import claim_folder
from platoon_mpc.results.summary import failed_in_most_steps
from platoon_mpc.settings.consistency import warnings_for
from platoon_mpc.settings.file import read_settings_file
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.settings.loading import OPTIONS, load_settings, settings_values
from platoon_mpc.settings.no_effect import IdleSettings
from platoon_mpc.settings.presets import PRESET_VALUES
from platoon_mpc.settings.requirements import require_for_method
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.advice import spacing_warnings
from platoon_mpc.sim.guarantee import voiding_choices
from platoon_mpc.sim.sumo.road import load_libsumo
from platoon_mpc.studies import compare as comparison
from platoon_mpc.support.console import print_error, print_note, print_warning
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import write_json
from platoon_mpc.support.progress import ProgressBar
from platoon_mpc.views.saving import save_picture

_FILES = ("comparison.json", "comparison.png")
_PRESETS = ("highway", "cars", "robots")
_OPTIONS = {
    "the recorded trace": f"leader {' '.join(TRACE_OPTIONS)} duration",
    "every platoon": "followers spacing standstill_gap headway lag max_accel leader_length",
    "the radio, sensors and actuators of all": (
        "loss burst delay jitter seed range_noise speed_noise lag_factor"
    ),
    "our platoon": "method horizon max_speed comfort",
    "your controller": "controller guard controller_timeout",
}
_HELP = {
    "leader": "A recorded trace or `i80`, as a third leader",
    "duration": "Follow only so many seconds of that trace",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare those options of `run` that leave the comparison fair."""
    parser.usage = "%(prog)s [--leader FILE] [options]"
    parser.epilog = "Options override --config, which overrides the preset."
    add_output_options(parser)
    parser.add_argument("--config", metavar="FILE", help=CONFIG_HELP)
    parser.add_argument("--platoon", choices=_PRESETS, help="The preset; highway if left out")
    for title, names in _OPTIONS.items():
        group = parser.add_argument_group(title)
        for name in names.split():
            # The defaults that `run` shows are not the highway preset's.
            option = TRACE_OPTIONS.get(name) or dataclasses.replace(OPTIONS[name], default=None)
            add_option(group, option, _HELP.get(name, ""))


def execute(arguments: argparse.Namespace) -> int:
    """Print one table, and save it with a picture.

    Returns 1 if our platoon collided, or the user's controller failed in most steps of a run.
    """
    settings, version, controller = _settings(arguments)
    with_trace = arguments.leader is not None or settings.leader.source != LeaderSettings().source
    if not with_trace and (settings.leader != LeaderSettings() or arguments.duration):
        raise InputError("the options for a recorded trace need --leader FILE")
    leaders = comparison.leaders(settings, with_trace)
    contenders = comparison.contenders(settings, controller, in_sumo=version is not None)
    folder = claim_folder(arguments.out, arguments.overwrite, _FILES)
    _advise(settings, controller, leaders)
    if not with_trace:
        print_note("add --leader FILE to compare behind a recorded trace too")

    progress = ProgressBar(len(leaders) * len(contenders), "runs")
    logs: dict[str, dict[str, Any]] = {name: {} for name in leaders}
    results = []
    for name, motion in leaders.items():
        for label, drive_behind in contenders.items():
            logs[name][label] = drive_behind(motion)
            results.append({"leader": name, "controller": label, **measure(logs[name][label])})
            progress.update(len(results), name)
    progress.close()
    yours = [row for row in results if row["controller"] == comparison.users_label(controller)]
    for row in yours:
        row["failed"] = failed_in_most_steps(logs[row["leader"]][row["controller"]])

    saved = {"sumo": version, "results": results, "settings": settings_values(settings)}
    write_json(folder / _FILES[0], {"format": comparison.FORMAT, "controller": controller, **saved})

    save_picture(folder / _FILES[1], "views.metric_plots:draw_comparison", logs)
    print(f"{comparison.table(results)}\n")
    if comparison.PLOEGS[1] in contenders:
        print(
            f"`{comparison.PLOEGS[1]}` hears the leader's command, which comes one lag before the "
            "acceleration that ours hears."
        )
    if version is not None:
        print(
            "SUMO's ACC and CACC have no actuator lag and no radio, and PATH keeps a constant gap: "
            "compare its mean gap."
        )
    print(f"Results are in {folder}")
    if failed := ", ".join(row["leader"] for row in yours if row["failed"]):
        print_error(
            f"your controller failed in most steps behind: {failed}; "
            "its figures there are mostly those of ours"
        )
    ours = (row for row in results if row["controller"] == comparison.OURS)
    return int(bool(failed) or any(row["collisions"] for row in ours))


def _advise(settings: Settings, controller: str | None, leaders: dict[str, Any]) -> None:
    idle, platoons = IdleSettings().add(settings), [settings]
    if controller:
        platoons.append(load_settings(settings_values(settings), controller=controller))
        idle.add(platoons[-1])
    for note in (*comparison.notes(settings, leaders), *idle.notes()):
        print_note(note)
    speeds = [speed for motion in leaders.values() for speed in motion.speed.tolist()]
    warnings = [*warnings_for(settings), *spacing_warnings(settings, speeds, by_the_clock=False)]
    for motion in leaders.values():
        warnings += voiding_choices(platoons[-1], motion.speed)
    for warning in dict.fromkeys(warnings):
        print_warning(warning)


def _settings(arguments: argparse.Namespace) -> tuple[Settings, str | None, str | None]:
    """Our platoon's settings, SUMO's version if it takes part, and the user's controller."""
    preset = _preset(arguments)
    fixed = {
        "period": PRESET_VALUES[preset]["control"]["period"],
        "plant": "model",
        "controller": None,
    }
    settings = settings_from({**vars(arguments), **fixed, "platoon": preset})
    comparison.check_comparable(settings)
    theirs = load_settings(
        controller=arguments.controller, controller_timeout=arguments.controller_timeout
    )
    require_for_method(theirs)
    obstacle, version = comparison.obstacle_to_sumo(settings), None
    try:
        version = None if obstacle else load_libsumo().getVersion()[1]
    except InputError as error:
        obstacle = str(error)
    if obstacle:
        print_note(f"SUMO's four controllers are left out: {obstacle}")
    else:
        settings = dataclasses.replace(
            settings, run=dataclasses.replace(settings.run, plant="sumo")
        )
    return settings, version, theirs.control.controller


def _preset(arguments: argparse.Namespace) -> str:
    """The one that the option or else the file names, if it follows closely, or `highway`."""
    if arguments.platoon or not arguments.config:
        return str(arguments.platoon or "highway")
    in_file = read_settings_file(Path(arguments.config).expanduser()).get("preset")
    return name if (name := str(in_file).strip().lower()) in _PRESETS else "highway"
