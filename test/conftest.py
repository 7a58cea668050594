"""What holds for every test."""

import sys
from pathlib import Path

import pytest

from platoon_mpc.support import packages

# These have no timeout, and so may be starved of processor time.
ONLY_COMPUTE = (
    *(
        "test/sim/*",
        "test/results/*",
        "test/views/*",
        "test/api/*",
        "test/readers/traces/*",
        "test/readers/roads/*",
        "stability/*",
    ),
    *(
        f"test/control/{part}/*"
        for part in ("manoeuvres", "methods", "estimation", "safety", "solver", "steering")
    ),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if any(map(item.path.match, ONLY_COMPUTE)):
            item.add_marker(pytest.mark.only_computes)
        has_nodes = item.path.is_relative_to(Path(__file__).with_name("nodes"))
        if has_nodes and not item.get_closest_marker("untimed"):
            item.add_marker(pytest.mark.by_the_clock)


@pytest.fixture(autouse=True)
def _libraries_are_judged_afresh(monkeypatch):
    monkeypatch.setenv(packages.NOTED, "")
    monkeypatch.setattr(packages, "_noted", set())
    monkeypatch.setattr(packages, "_faults", {})


@pytest.fixture(autouse=True)
def _kernels_compile():
    """A kernel that numba refuses would otherwise pass, as plain Python."""
    yield
    if jit := sys.modules.get("platoon_mpc.control.jit"):
        assert jit.compiler.mode is not jit.Mode.PLAIN, jit.compiler.failure
