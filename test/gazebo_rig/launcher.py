"""Start the processes of gazebo.launch.py, with the arguments in plan.json."""

import json
import sys
from pathlib import Path

from platoon_mpc.bringup.gazebo import GAZEBO_ARGUMENTS, gazebo_platoon
from platoon_mpc.bringup.supervisor import installed_executables, supervise


def main():
    plan = json.loads(Path("plan.json").read_text())
    given = {**dict.fromkeys([*GAZEBO_ARGUMENTS, "config", "overwrite"]), **plan["arguments"]}
    return supervise(gazebo_platoon(given, Path(plan["shipped"])), installed_executables())


if __name__ == "__main__":
    sys.exit(main())
