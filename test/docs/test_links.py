"""Every link of the manual leads somewhere, and so does every page that the code names."""

import itertools
import re
from urllib.parse import unquote, urlsplit

import pytest
from manual import PAGES, ROOT, tokens


def anchors(page):
    """The headings' anchors, as GitHub spells them."""
    found = []
    for opening, heading in itertools.pairwise(tokens(page)):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children)
            name = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            repeats = (f"{name}-{count}" for count in itertools.count(1))
            found.append(next(it for it in itertools.chain([name], repeats) if it not in found))
    return found


def links(page):
    for block in tokens(page):
        for token in block.children or [block]:
            if token.type.startswith("html"):
                yield from re.findall(r'(?:src|href)="(.*?)"', token.content)
            elif token.type in ("link_open", "image"):
                yield token.attrs.get("href", token.attrs.get("src"))


def broken_links(page):
    broken = []
    for link in links(page):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        anchor = unquote(parts.fragment)
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_exist(page):
    assert broken_links(page) == []


def test_each_kind_of_broken_link_is_found(tmp_path):
    (tmp_path / "a.md").write_text(
        "# `--An option`, Δ\n# Twice\n# Twice\n\n"
        "[good](#--an-option-δ) [good](a.md#twice-1) [bad](#twice-2) ![bad](no.png)\n\n"
        '| a |\n|---|\n| [bad](b.md) |\n\n<img src="none.png">\n\n```\n[code](no.md)\n```\n',
        encoding="utf-8",
    )
    assert broken_links(tmp_path / "a.md") == ["#twice-2", "no.png", "b.md", "none.png"]


def test_pages_that_the_code_names_exist():
    patterns = ("platoon_mpc/**/*.py", "benchmark/*.py", "launch/*.py", "config/**/*.yaml", "msg/*")
    for file in itertools.chain.from_iterable(map(ROOT.glob, patterns)):
        for name in re.findall(r"docs/\w+\.md", file.read_text(encoding="utf-8")):
            assert (ROOT / name).exists(), file
