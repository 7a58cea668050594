"""Run the highway platoon beside SUMO's ACC and CACC and Plexe's PATH and Ploeg controllers.

All drive in SUMO at a 0.1 s step, behind hard braking, a sinusoid and the trace given by --leader.
"""

import argparse
import dataclasses
import sys
from typing import Any

from platoon_mpc.bringup.inputs import CONFIG_HELP, option_help, print_notes, settings_from
from platoon_mpc.cli.options import add_output_options
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.settings.loading import OPTIONS, settings_values
from platoon_mpc.support.errors import InputError

_FILES = ("comparison.json", "comparison.png")
_SHARED_OPTIONS = ("followers", "spacing", "headway", "lag", "max_accel", "leader_length")
_OWN_OPTIONS = ("method", "horizon", "max_speed")
_HELP = {
    "leader": "A recorded trace or `i80`, as a third leader",
    "duration": "Follow only so many seconds of that trace",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare those options of `run` that leave the comparison fair."""
    parser.usage = "%(prog)s [--leader FILE] [options]"
    parser.epilog = "Options override --config, which overrides the highway preset."
    add_output_options(parser)
    parser.add_argument("--config", metavar="FILE", help=CONFIG_HELP)
    of_trace = [name for name, option in OPTIONS.items() if option.path.startswith("leader.")]
    for title, names in (
        ("the recorded trace", (*of_trace, "duration")),
        ("every platoon", _SHARED_OPTIONS),
        ("our platoon", _OWN_OPTIONS),
    ):
        group = parser.add_argument_group(title)
        for name in names:
            option = OPTIONS[name]
            # The defaults that `run` shows are not the highway preset's.
            bare = option if name in of_trace else dataclasses.replace(option, default=None)
            form: dict[str, Any] = (
                {"action": argparse.BooleanOptionalAction}
                if option.kind is bool
                else {"metavar": "FILE" if name == "leader" else "X"}
            )
            text = _HELP.get(name) or option_help(bare).replace("%", "%%")
            group.add_argument(f"--{option.rule.option}", help=text, **form)


def execute(arguments: argparse.Namespace) -> int:
    """Print one table, and save it with a picture. Returns 1 if our platoon collided."""
    from platoon_mpc.results.metrics import measure
    from platoon_mpc.results.output import claim_folder
    from platoon_mpc.sim.sumo.road import load_libsumo
    from platoon_mpc.studies import compare as comparison
    from platoon_mpc.support.files import whole_file, write_json
    from platoon_mpc.support.progress import Progress

    fixed = {"platoon": "highway", "period": comparison.PERIOD, "plant": "sumo"}
    settings = settings_from({**vars(arguments), **fixed})
    comparison.check_comparable(settings)
    with_trace = arguments.leader is not None or settings.leader.source != LeaderSettings().source
    if not with_trace and (settings.leader != LeaderSettings() or arguments.duration):
        raise InputError("the options for a recorded trace need --leader FILE")
    version = load_libsumo().getVersion()[1]
    leaders = comparison.leaders(settings, with_trace)
    folder = claim_folder(arguments.out, arguments.overwrite, _FILES)
    print_notes(settings, comparison.notes(settings, leaders))
    if not with_trace:
        print("note: add --leader FILE to compare behind a recorded trace too", file=sys.stderr)

    progress = Progress(len(leaders) * len(comparison.CONTROLLERS), "runs")
    drives: dict[str, list[Any]] = {name: [] for name in leaders}
    results = []
    for name, motion in leaders.items():
        for drive in comparison.drives(settings, motion):
            drives[name].append(drive)
            results.append({"leader": name, "controller": drive.label, **measure(drive)})
            progress.update(len(results), name)
    progress.close()

    saved = {"sumo": version, "results": results, "settings": settings_values(settings)}
    write_json(folder / _FILES[0], {"format": comparison.FORMAT, **saved})
    from platoon_mpc.views.metric_plots import draw_comparison

    with whole_file(folder / _FILES[1]) as partial:
        draw_comparison(drives, partial)
    print(comparison.table(results))
    print(
        "\nSUMO's ACC and CACC have no actuator lag, and PATH keeps a constant gap: compare its "
        f"mean gap.\nResults are in {folder}"
    )
    return int(any(row["collisions"] for row in results if row["controller"] == comparison.OURS))
