"""Reads the manual's pages, and runs their code blocks as a reader would.

A block whose fence has ``title="NAME"`` is saved under that name, or applied to that file if it is
a ``diff``. Other ``sh`` and ``python`` blocks are run and must succeed, unless
``<!-- not run: WHY -->`` stands before them.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt
from ros_support import PATIENCE
from viewing import install_program

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

_MAIN = "import sys\nfrom platoon_mpc.cli.main import main\nsys.exit(main())\n"
# A run by the clock would take minutes, and the tests must not start themselves.
_SCRIPTS = {
    "run": '[[ " $* " =~ \\ --(lockstep|duration) ]] || set -- "$@" --duration 3',
    "test": "set -- --version",
}


class Block(NamedTuple):
    language: str
    title: str
    text: str
    runs: bool


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def blocks(name):
    """The fenced blocks of README.md or of a page in docs/, in order."""
    found, before = [], ""
    for token in tokens(next(page for page in PAGES if page.name == name)):
        if token.type == "fence":
            language = token.info.partition(" ")[0]
            title = "".join(re.findall(r'title="(.+?)"', token.info))
            excused = re.match(r"<!-- not run: \w", before)
            runs = language in ("sh", "python") and not (title or excused)
            found.append(Block(language, title, token.content, runs))
        before = token.content
    return found


def run_page(name, folder, **environment):
    """Follow the page in ``folder``, each block in a new shell. Returns what each one printed."""
    _furnish(folder)
    environment = {
        **os.environ,
        "PATH": f"{folder / '.bin'}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, filter(None, sys.path))),
        **environment,
    }
    printed = []
    for block in blocks(name):
        if block.title and block.language == "diff":
            _patch(folder / block.title, block.text)
        elif block.title:
            (folder / block.title).parent.mkdir(parents=True, exist_ok=True)
            (folder / block.title).write_text(block.text, encoding="utf-8")
        elif block.runs and "pip install" in block.text:
            printed.append(_install(block, folder / ".clone", environment))
        elif block.runs:
            printed.append(_run(block, folder, environment))
    assert printed, f"{name} has nothing to run"
    return printed


def _furnish(folder):
    """Give the folder what a reader has in a clone, with the package installed."""
    shutil.copytree(ROOT / "config", folder / "config", dirs_exist_ok=True)
    python = shlex.quote(sys.executable)
    install_program(folder / ".bin/platoon-mpc", f"#!{sys.executable}\n{_MAIN}")
    for name in ("python", "python3"):
        install_program(folder / ".bin" / name, f'exec {python} "$@"')
    for name, shorten in _SCRIPTS.items():
        real = shlex.quote(str(ROOT / "scripts" / name))
        script = f'#!/usr/bin/env bash\n{shorten}\nexec {real} "$@"\n'
        install_program(folder / "scripts" / name, script)


def _patch(file, diff):
    lines = diff.splitlines(keepends=True)
    old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
    text = file.read_text(encoding="utf-8")
    assert text.count(old) == 1, f"{file} must hold this once: {old}"
    file.write_text(text.replace(old, new), encoding="utf-8")


def _install(block, clone, environment):
    """Really build and install the package, but borrow the libraries that it depends on."""
    for name in ("platoon_mpc", "requirements"):
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("MANIFEST.in", "README.md", "package.xml", "pyproject.toml", "setup.py"):
        shutil.copy(ROOT / name, clone)
    paths = environment["PYTHONPATH"].split(os.pathsep)
    libraries = os.pathsep.join(path for path in paths if not Path(path, "platoon_mpc").exists())
    return _run(block, clone, {**environment, "PYTHONPATH": libraries, "PIP_NO_DEPS": "1"})


def _run(block, folder, environment):
    shell = ["bash", "-eo", "pipefail"] if block.language == "sh" else [sys.executable]
    done = subprocess.run(
        [*shell, "-c", block.text],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=4 * PATIENCE,
    )
    assert done.returncode == 0, f"{block.text}\n{done.stdout}{done.stderr}"
    assert "Traceback" not in done.stderr, done.stderr
    return done.stdout
