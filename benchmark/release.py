"""Run this checkout's safety campaign on another release, to show that it finds that one's faults.

    git worktree add /tmp/old d72ca22
    scripts/benchmark release /tmp/old --set placed_by=product

The campaign reaches the code under test only through its module `product`. That module is taken
from the release, and a file in releases/ supplies whatever the release's own lacks.
"""

import argparse
import importlib
import os
import runpy
import subprocess
import sys
import types
from pathlib import Path

PRODUCT = "platoon_mpc.studies.campaign.product"


def load_campaign(checkout: Path, release: Path) -> types.ModuleType:
    """Import the checkout's campaign, and then let `platoon_mpc` mean the release for all else."""
    if PRODUCT in sys.modules:
        # A worker runs this file more than once.
        return sys.modules[PRODUCT]
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(checkout))
    product = sys.modules[PRODUCT] = types.ModuleType(PRODUCT)
    for name in ("campaign.command", "campaign.options", "batch.local_cluster"):
        importlib.import_module(f"platoon_mpc.studies.{name}")
    ours = {name: sys.modules.pop(name) for name in list(sys.modules) if is_ours(name)}
    sys.path[0] = str(release)
    if (release / "platoon_mpc/studies/campaign/product.py").is_file():
        vars(product).update(vars(importlib.import_module(PRODUCT)))
    commit = subprocess.run(
        ["git", "-C", release, "rev-parse", "HEAD"], capture_output=True, text=True, check=False
    ).stdout[:7]
    if (supplement := checkout / f"benchmark/releases/{commit}.py").is_file():
        vars(product).update(runpy.run_path(str(supplement), run_name=PRODUCT))
    if not hasattr(product, "Platoon"):
        sys.exit(f"error: {release} is not a git checkout of a release")
    # Jobs travel to the workers by these names.
    sys.modules.update({name: each for name, each in ours.items() if ".studies" in name})
    return product


def is_ours(module: str) -> bool:
    return module.partition(".")[0] == "platoon_mpc"


def main(product: types.ModuleType) -> int:
    command, options, space = (
        sys.modules[f"platoon_mpc.studies.campaign.{name}"]
        for name in ("command", "options", "space")
    )
    parser = argparse.ArgumentParser(prog="scripts/benchmark release DIR")
    lacking = getattr(product, "LACKING", ())
    options.add_arguments(parser, [each for each in space.TROUBLES if each not in lacking])
    arguments = parser.parse_args()
    if arguments.controller or arguments.scheduler:
        parser.error("a release runs its own controller, and on this computer only")
    # No release has the preset `robots`, a map, a mass or promises.
    arguments.set[:0] = ["size=car", "road=none", "power=0", "drafts=False", "agreed_braking=0"]
    try:
        return command.execute(arguments, preload=(os.path.abspath(__file__),))
    except command.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1], "platoon_mpc").is_dir():
        sys.exit("error: give the folder of a checkout of a release, then the campaign's options")
    # Each worker runs a copy of this file, and learns the two folders so.
    os.environ["PLATOON_MPC_RELEASE"] = os.path.abspath(sys.argv.pop(1))
    os.environ["PLATOON_MPC_CHECKOUT"] = str(Path(__file__).absolute().parents[1])
loaded = load_campaign(*(Path(os.environ[f"PLATOON_MPC_{x}"]) for x in ("CHECKOUT", "RELEASE")))
if __name__ == "__main__":
    sys.exit(main(loaded))
