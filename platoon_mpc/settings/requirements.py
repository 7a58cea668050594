"""Check, before a run starts, for the libraries that its settings need."""

from platoon_mpc.settings.registry import METHODS
from platoon_mpc.settings.schema import Settings
from platoon_mpc.settings.user_code import controller_class
from platoon_mpc.support.packages import require_packages


def require_for_method(settings: Settings) -> None:
    """Check for what the controllers import, which is all that a follower's computer needs."""
    method = settings.control.method
    require_packages(f"--method {method}", *METHODS[method].needs)
    if settings.control.controller:
        controller_class(settings.control.controller, settings.control.controller_timeout)


def require_for_outputs(settings: Settings) -> None:
    """Check for what the computer that writes the results imports."""
    if settings.run.check_optimality:
        require_packages("--check-optimality", "ecos", "cvxpy")
    if settings.view.record:
        require_packages("--record", "mcap.writer")
