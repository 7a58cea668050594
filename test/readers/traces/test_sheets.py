import sys
import zipfile

from numpy.testing import assert_allclose
from trace_files import FOOT, NGSIM_HEADER, feet_per_second, ngsim_rows, write_xlsx

DRIVE = [["Test drive"], [], ["", "Time (s)", "Speed (m/s)"], ["", 1.125, 10], ["", 2.125, "12,5"]]


def test_the_sheet_with_the_trace_is_found(read, tmp_path):
    book = write_xlsx(tmp_path / "book.dat", {"Notes": [["Dry"]], "Empty": [], "Drive": DRIVE})
    trace = read(book)
    assert (trace.time.tolist(), trace.speed.tolist()) == ([0, 1], [10, 12.5])


def test_ngsim_in_a_workbook(read, tmp_path):
    book = write_xlsx(tmp_path / "book.xlsx", {"1": [NGSIM_HEADER, *ngsim_rows()]})
    assert_allclose(read(book, vehicle_id=7).speed / FOOT, feet_per_second(40))


def test_date_cells_across_midnight(read, tmp_path):
    rows = [[(45000 + second / 86400,), 5] for second in (-1, 0, 0.5)]
    book = write_xlsx(tmp_path / "book.xlsx", {"1": [["Time", "speed_mps"], *rows]})
    assert read(book).time.tolist() == [0, 1, 1.5]


def test_two_sheets_with_traces_are_a_question(read, refusal, tmp_path):
    book = write_xlsx(tmp_path / "book.xlsx", {"Out": DRIVE, "Back": [*DRIVE, ["", 3.125, -1]]})
    assert "Out, Back; choose with --sheet" in refusal(book)
    assert read(book, sheet="out").speed[0] == 10
    assert "sheet Back, line 6" in refusal(book, sheet=2)
    assert "no sheet 3" in refusal(book, sheet=3)


def test_other_archives_and_damaged_workbooks(refusal, tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("trace.csv", "time_s,speed_mps\n")
    assert "unpack" in refusal(tmp_path / "data.zip")
    whole = write_xlsx(tmp_path / "book.xlsx", {"1": DRIVE}).read_bytes()
    assert "cannot read the spreadsheet" in refusal(whole[:-200])


def test_a_missing_library_is_named(refusal, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    book = write_xlsx(tmp_path / "book.xlsx", {"1": DRIVE})
    assert "pip install python-calamine" in refusal(book)
