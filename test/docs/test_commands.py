"""The manual's commands work as they are printed."""

from manual import run_page


def test_the_python_page(tmp_path):
    (printed,) = run_page("python.md", tmp_path)
    assert len(printed.splitlines()) == 2
