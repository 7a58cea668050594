import sys

from platoon_mpc.support.tables import aligned

ROWS = [("007", "1.50", ""), ("a name", "12.0", "1e3")]


def test_text_goes_left_and_numbers_right_as_they_were_written():
    assert aligned(ROWS, text_columns=1) == "007     1.50\na name  12.0  1e3"


def test_no_rows_give_no_text():
    assert aligned([], text_columns=1) == ""


def test_without_tabulate_every_cell_is_still_shown(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tabulate", None)
    assert aligned(ROWS, text_columns=1) == "007  1.50  \na name  12.0  1e3"
    assert "note: tabulate is not installed" in capsys.readouterr().err
