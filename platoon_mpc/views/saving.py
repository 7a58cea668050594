"""Save a run's numbers and then its picture, so that a failure to draw loses nothing."""

import pkgutil
from pathlib import Path
from typing import Any

from platoon_mpc.results.optimality import check_optimality
from platoon_mpc.results.output import save_numbers
from platoon_mpc.results.recording import Recording
from platoon_mpc.support.console import print_note
from platoon_mpc.support.errors import InputError, RunError
from platoon_mpc.support.files import whole_file
from platoon_mpc.support.memory import TO_DRAW, has_memory
from platoon_mpc.support.packages import blame, library_fault, note_once


def save_picture(path: Path, draw: str, *arguments: Any) -> bool:
    """Call ``draw(*arguments, path)``. If the picture cannot be drawn, say why and go on.

    ``draw`` is named, as in "views.plots:draw_report", since importing it needs matplotlib.
    """
    # A compiled library that runs out of memory ends the process, with no error to catch.
    if not has_memory(TO_DRAW):
        print_note(f"too little memory is left; {path.name} is not drawn")
    elif fault := library_fault("matplotlib.figure"):
        note_once("matplotlib", fault, "no pictures are drawn")
    else:
        try:
            with whole_file(path) as partial:
                pkgutil.resolve_name(f"platoon_mpc.{draw}")(*arguments, partial)
            return True
        except (InputError, RunError):
            raise
        except Exception as error:
            if not (fault := blame(error)):
                raise
            print_note(f"{fault}; {path.name} is not drawn")
    # With --overwrite, an earlier run's picture would pass for this one's.
    path.unlink(missing_ok=True)
    return False


def save_run(run: Recording, folder: Path) -> dict[str, Any]:
    """Write the files of a run of at least one step, and return its summary."""
    summary = save_numbers(run, folder, None)

    # matplotlib takes longer to import than a run takes, so the numbers are saved first.
    save_picture(folder / "report.png", "views.plots:draw_report", run)
    if run.settings.run.check_optimality:
        # The check can take far longer than the run, whose results are safe by now.
        summary = save_numbers(run, folder, check_optimality(run))
    return summary
