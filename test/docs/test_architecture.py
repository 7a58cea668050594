import re

from manual import ROOT


def test_the_page_lists_exactly_the_folders_and_fits_two_screens():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    table = "".join(re.findall(r"^\| (.*?) \|", page, re.MULTILINE)[1:])
    folders = {path.parent.name for path in ROOT.glob("platoon_mpc/*/__init__.py")}
    assert set(re.findall(r"`(\w+)/`", table)) == folders
    assert len(page.splitlines()) <= 80
