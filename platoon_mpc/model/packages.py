"""Check for the libraries that a ROS 2 install lacks before a run starts, not in the middle."""

import importlib.util

from platoon_mpc.model.errors import InputError
from platoon_mpc.model.settings import Settings


def require_packages(feature: str, *names: str) -> None:
    """Raise ``InputError`` unless all of these can be imported."""
    missing = " ".join(name for name in names if importlib.util.find_spec(name) is None)
    if missing:
        raise InputError(f"{feature} lacks a Python package; run `pip install {missing}`")


def require_for_run(settings: Settings) -> None:
    """Check for all that a run with these settings will import."""
    if settings.control.method == "paper":
        require_packages("--method paper", "ecos")
    if settings.control.method == "central":
        require_packages("--method central", "cvxpy", "ecos")
    if settings.run.check_optimality:
        require_packages("--check-optimality", "cvxpy", "ecos")
    if settings.view.record:
        require_packages("--record", "mcap")
