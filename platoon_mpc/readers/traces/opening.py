"""Open a trace file as the one table that holds the trace."""

import difflib
import re
import stat
from pathlib import Path

from platoon_mpc.readers.formats import nmea, recording
from platoon_mpc.readers.formats.fcd import FcdFile
from platoon_mpc.readers.formats.gpx import GpxFile
from platoon_mpc.readers.formats.pneuma import RowPerVehicle
from platoon_mpc.readers.formats.series import SpeedSeries, series_rows
from platoon_mpc.readers.formats.xml_elements import is_xml, root_name
from platoon_mpc.readers.tables.headings import SPEED, TIME
from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.readers.tables.table import ConvertedTable, Table
from platoon_mpc.readers.tables.text import TextTable
from platoon_mpc.readers.traces.columns import RAW_CAN, NoTraceError, candidates
from platoon_mpc.readers.traces.header import find_header
from platoon_mpc.readers.traces.layouts import Format, Layout, find_layout
from platoon_mpc.settings.leader import BUILT_IN, I80, LeaderSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import listing, printable

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PACKED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd", b"Rar!")
_SNIFFED_CHARACTERS = 65_536
# As candump and Vector's .asc files have them.
_CAN_FRAME = re.compile(
    r"can\d+ +[0-9A-F]{3,8}(?:#| +\[\d+\])| [0-9A-F]{1,8}x? +[RT]x +d \d ", re.IGNORECASE
)


def open_table(leader: LeaderSettings) -> tuple[Table, Layout]:
    """The file's table and its layout. The content tells the format, not the extension."""
    path = Path(leader.source)
    _check_is_file(path)
    source = InputFile(path)
    if is_spreadsheet(source):
        return _open_sheet(path, leader)
    if leader.sheet is not None:
        raise InputError(f"{path} is no workbook and has no sheets; leave out --sheet")
    if source.start.startswith(recording.MAGIC):
        return _converted(recording.McapRecording(source, leader.repair), Format.RECORDING)
    return _open_text(source, leader)


def is_spreadsheet(source: InputFile) -> bool:
    """Raises ``InputError`` for an archive, and for a file that only stands for its data."""
    start, path = source.start, source.name
    if start.startswith(_SPREADSHEETS) and not source.packed:
        return True
    if start.startswith(_PACKED + _SPREADSHEETS):
        raise InputError(f"{path} is compressed; unpack it first")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is only a Git LFS pointer; get the data with `git lfs pull`")
    return False


def _open_text(source: InputFile, leader: LeaderSettings) -> tuple[Table, Layout]:
    with source.text() as text:
        start = text.read(_SNIFFED_CHARACTERS)
    if is_xml(start):
        return _open_xml(source, leader)
    if not nmea.is_plain_log(start):
        try:
            return _with_layout(RowPerVehicle.of(source, start) or TextTable(source), leader)
        except InputError:
            if _CAN_FRAME.search(start):
                raise InputError(f"{source.name} {RAW_CAN}") from None
            # A logger may put its own text, or a receiver its binary messages, around sentences.
            if not nmea.has_sentences(start):
                raise
    log = nmea.NmeaLog(source, start)
    if "time_s" not in log.names and not leader.rate:
        raise InputError(
            f"{source.name} has speeds in VTG sentences, but no sentence with a time; "
            "give the receiver's rate with --rate HZ"
        )
    return _converted(log, Format.NMEA)


def _open_xml(source: InputFile, leader: LeaderSettings) -> tuple[Table, Layout]:
    if (root := root_name(source)) == "gpx":
        return _converted(GpxFile(source, leader), Format.GPX)
    if root == "fcd-export":
        return _converted(FcdFile(source, leader.repair), Format.FCD)
    raise InputError(
        f"{source.name} is XML with the root <{printable(root)}>; of XML, only GPX and what "
        "`sumo --fcd-output` writes are read, so convert it to GPX or a CSV of time_s,speed_mps"
    )


def _converted(table: ConvertedTable, format: Format) -> tuple[Table, Layout]:
    """A format whose reader names each column by its role and unit."""
    places = {name.partition("_")[0]: place for place, name in enumerate(table.names)}
    return table, Layout(format, table.names, 1, places)


def _with_layout(table: Table, leader: LeaderSettings) -> tuple[Table, Layout]:
    names, first_line = find_header(table, leader)
    is_headed = candidates(names, TIME, None) or len(candidates(names, SPEED, None)) > 1
    # Two columns may be a time and a speed that happen to rise together.
    is_told = len(names) == 2 and (leader.time_unit or any(names))
    if not (is_headed or is_told) and (rows := series_rows(table.head, first_line, len(names))):
        if not leader.rate or leader.time_column or leader.speed_column:
            raise NoTraceError(
                f"{table.name} may have no time column: its numbers run on from row to row, like "
                "one series of speeds; to read them so, give their rate with --rate HZ and name "
                "no column. If a column does hold times, add a header such as time_s,speed_mps"
            )
        table = SpeedSeries(table, rows)
    return table, find_layout(table, leader)


def _check_is_file(path: Path) -> None:
    try:
        # A pipe would be empty when read again, by the leader's node or from saved settings.
        if not stat.S_ISREG(mode := path.stat().st_mode):
            what = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise InputError(f"the leader {path} is {what}; it must be a file")
    except FileNotFoundError:
        names = (*BUILT_IN, I80)
        near = difflib.get_close_matches(path.name.lower(), names, n=1)
        hint = f"; did you mean {near[0]}?" if near else f", nor one of {', '.join(names)}"
        raise InputError(f"the leader {path} is not an existing file{hint}") from None


def _open_sheet(path: Path, leader: LeaderSettings) -> tuple[Table, Layout]:
    from platoon_mpc.readers.tables.sheets import read_sheets

    found, errors = {}, []
    for sheet in read_sheets(path, leader.sheet):
        try:
            found[sheet.title] = _with_layout(sheet, leader)
        except NoTraceError as error:
            errors.append((len(sheet.head), error))
    # With --rate, any column of numbers on a sheet of remarks would pass for speeds.
    found = {title: pair for title, pair in found.items() if any(pair[1].names)} or found
    if len(found) > 1:
        raise InputError(
            f"{path} has traces on the sheets {listing(list(found))}; choose with --sheet"
        )
    if not found:
        raise max(errors, key=lambda pair: pair[0])[1] if errors else InputError(f"{path} is empty")
    return next(iter(found.values()))
