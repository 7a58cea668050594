"""Save one vehicle of the NGSIM data from the US DOT's portal, to use as a leader."""

import argparse
import os
from pathlib import Path

from platoon_mpc.cli.commands.traces import print_replay, print_vehicles
from platoon_mpc.readers.ngsim import portal
from platoon_mpc.readers.traces.catalogue import list_vehicles
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.errors import InputError, RunError
from platoon_mpc.support.files import whole_file
from platoon_mpc.support.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.epilog = (
        f"A Socrata app token in {portal.TOKEN_VARIABLE} is sent along, if there is one."
    )
    parser.add_argument(
        "site",
        metavar="SITE",
        type=lambda name: name.lower().replace("-", ""),
        choices=portal.SITES,
        help=", ".join(portal.SITES),
    )
    parser.add_argument(
        "--vehicle-id", metavar="N", type=_vehicle_id, required=True, help="The vehicle, from 1"
    )
    parser.add_argument(
        "--out", metavar="FILE", type=Path, help="Where to save it; SITE_vehicleN.csv if left out"
    )
    parser.add_argument("--overwrite", action="store_true", help="Replace that file")
    parser.add_argument(
        "--portal",
        metavar="URL",
        help=f"The server; {portal.PORTAL_VARIABLE} or else {portal.PORTAL} if left out",
    )


def execute(arguments: argparse.Namespace) -> int:
    """Fetch and save the rows, then print the credit and the command that replays them."""
    site, vehicle = arguments.site, arguments.vehicle_id
    path = arguments.out or Path(f"{site}_vehicle{vehicle}.csv")
    _check_target(path, arguments.overwrite)
    try:
        rows = portal.fetch_vehicle(site, vehicle, arguments.portal)
    except RunError as error:
        raise RunError(
            f"{error}. To get the data by hand, open {portal.PORTAL}/d/{portal.RECORD} in a "
            "browser, export it as CSV, and run `platoon-mpc run --leader FILE "
            f"--site {portal.SITES[site]} --vehicle-id {vehicle}`"
        ) from None
    _check_target(path, arguments.overwrite)
    with whole_file(path) as partial:
        partial.write_bytes(portal.as_csv(rows))
    print(f"Saved {len(rows) - 1:,} rows to {path}\n{portal.CREDIT}\n")
    entries, _ = list_vehicles(LeaderSettings(str(path)))
    print_vehicles(entries)
    print_replay(str(path), entries, {})
    return 0


def _check_target(path: Path, overwrite: bool) -> None:
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder; give --out the name of a file")
    if os.path.lexists(path) and not (overwrite and os.path.isfile(path)):
        raise InputError(f"{path} exists; choose another --out, or add --overwrite")
    if not (os.path.isdir(path.parent) and os.access(path.parent, os.W_OK | os.X_OK)):
        raise InputError(
            f"{path.parent} is not a folder that can be written to; choose another --out"
        )


def _vehicle_id(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{printable(text)} is not a whole number from 1")
    return int(text)
