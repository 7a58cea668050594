"""A large file, read in blocks and through pyarrow, gives what a small one would."""

import random
import sys
from types import SimpleNamespace

import pytest
from numpy.testing import assert_array_equal
from trace_files import PORTAL_HEADER, as_csv, ngsim_rows, portal_rows

from platoon_mpc.readers import reporting
from platoon_mpc.readers.tables import arrow, input_file
from platoon_mpc.readers.tables import text as text_table

ROWS = [row for vehicle in range(1, 9) for row in portal_rows(vehicle=vehicle, base=9 * vehicle)]
random.Random(2).shuffle(ROWS)
EXPORT = as_csv([PORTAL_HEADER, *ROWS])
FILES = {
    "portal": EXPORT,
    "UTF-16": EXPORT.encode("utf-16"),
    "semicolons": as_csv([PORTAL_HEADER, *ROWS], ";").translate({46: 44, 44: 46}),
    "trailing separators": EXPORT.replace("\n", ",\r\n"),
    "odd lines": as_csv([PORTAL_HEADER, *ROWS[:99], [], ["a remark"], PORTAL_HEADER, *ROWS[99:]]),
    "spaces": "".join(
        f" {'   '.join(map(str, row))}\n\n"
        for vehicle in range(1, 9)
        for row in ngsim_rows(vehicle, base=9 * vehicle)
    ),
}


@pytest.fixture
def large(monkeypatch):
    """From the call on, every file counts as large. It returns what was shown and split."""

    def large():
        seen = SimpleNamespace(done=[], notes=[], blocks=[])
        split = arrow.regular_block

        def counted(*arguments):
            seen.blocks.append(split(*arguments))
            return seen.blocks[-1]

        bar = SimpleNamespace(update=seen.done.append, close=lambda: None)
        monkeypatch.setattr(reporting, "shown", True)
        monkeypatch.setattr(reporting, "ProgressBar", lambda total, unit: bar)
        monkeypatch.setattr(reporting, "print_note", seen.notes.append)
        monkeypatch.setattr(input_file, "LARGE_FILE", 0)
        monkeypatch.setattr(text_table, "BLOCK_SIZE", 3000)
        monkeypatch.setattr(arrow, "regular_block", counted)
        return seen

    return large


@pytest.mark.parametrize("form", FILES)
def test_blocks_give_the_same_trace_and_show_progress(read, large, form):
    expected = read(EXPORT, vehicle_id=5)
    seen = large()
    trace = read(FILES[form], vehicle_id=5)
    assert_array_equal([trace.time, trace.speed], [expected.time, expected.speed])
    assert len(seen.blocks) > 5
    assert seen.blocks.count(None) <= (form == "odd lines")
    assert seen.done == sorted(seen.done)
    assert seen.done[0] < seen.done[-1]


def test_line_numbers_hold_across_blocks(refusal, large):
    large()
    bad = [*ROWS[250][:11], "oops", *ROWS[250][12:]]
    text = as_csv([PORTAL_HEADER, *ROWS[:9], [], *ROWS[9:250], bad, *ROWS[251:]])
    assert "line 253: the speed is `oops`" in refusal(text, vehicle_id=bad[0])


def test_without_pyarrow_it_says_what_to_install_and_goes_on(read, large, monkeypatch):
    seen = large()
    monkeypatch.setitem(sys.modules, "pyarrow.csv", None)
    assert len(read(EXPORT, vehicle_id=5).time) == 40
    assert "pip install 'pyarrow" in seen.notes[0]
    assert not seen.blocks
