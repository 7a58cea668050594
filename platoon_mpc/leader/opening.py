"""Open a trace file as the one table that holds the trace."""

import difflib
import stat
from pathlib import Path

from platoon_mpc.leader.layouts import Layout, NoTraceError, find_layout
from platoon_mpc.leader.table import Table
from platoon_mpc.leader.text_table import TextTable
from platoon_mpc.model.errors import InputError
from platoon_mpc.model.leader_settings import SCENARIOS, LeaderSettings
from platoon_mpc.model.text import encoding_of, listing

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PACKED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd", b"Rar!")


def open_table(leader: LeaderSettings) -> tuple[Table, Layout]:
    """The file's table and its layout. The content tells the format, not the extension."""
    path = Path(leader.source)
    start = _first_bytes(path)
    if start.startswith(_SPREADSHEETS):
        return _open_sheet(path, leader)
    if start.startswith(_PACKED):
        raise InputError(f"{path} is compressed; unpack it first")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is only a Git LFS pointer; get the data with `git lfs pull`")
    if leader.sheet is not None:
        raise InputError(f"{path} is a text file and has no sheets; leave out --sheet")
    table = TextTable(path, encoding_of(start))
    return table, find_layout(table, leader)


def _first_bytes(path: Path) -> bytes:
    try:
        # A pipe would be empty when read again, by the leader's node or from saved settings.
        if not stat.S_ISREG(mode := path.stat().st_mode):
            what = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise InputError(f"the leader {path} is {what}; it must be a file")
    except FileNotFoundError:
        near = difflib.get_close_matches(path.name.lower(), SCENARIOS, n=1)
        hint = f"; did you mean {near[0]}?" if near else f", nor one of {', '.join(SCENARIOS)}"
        raise InputError(f"the leader {path} is not an existing file{hint}") from None
    with path.open("rb") as file:
        return file.read(512)


def _open_sheet(path: Path, leader: LeaderSettings) -> tuple[Table, Layout]:
    from platoon_mpc.leader.sheets import read_sheets

    found, errors = {}, []
    for sheet in read_sheets(path, leader.sheet):
        try:
            found[sheet.title] = sheet, find_layout(sheet, leader)
        except NoTraceError as error:
            errors.append((len(sheet.head), error))
    if len(found) > 1:
        raise InputError(
            f"{path} has traces on the sheets {listing(list(found))}; choose with --sheet"
        )
    if not found:
        raise max(errors, key=lambda pair: pair[0])[1] if errors else InputError(f"{path} is empty")
    return next(iter(found.values()))
