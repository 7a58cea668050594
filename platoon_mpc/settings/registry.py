"""The methods and the plants that the settings can name. Each is imported only when it is used."""

import pkgutil
from typing import Any, NamedTuple


class Entry(NamedTuple):
    """A class below ``platoon_mpc``, and the libraries that it needs.

    Separate nodes can run it if it is ``distributed``. A method that ``broadcasts`` uses beacons.
    """

    target: str
    needs: tuple[str, ...] = ()
    distributed: bool = True
    broadcasts: bool = False

    def load(self) -> Any:
        """The class."""
        return pkgutil.resolve_name(f"platoon_mpc.{self.target}")


# The method that runs a user's controller.
CUSTOM = "custom"
# A distributed method is a `Method`. Any other is a `Solver`, made from the settings.
METHODS = {
    "scp-dr": Entry("control.methods.scp_dr:ScpDr"),
    "sweep": Entry("control.methods.sweep:Sweep"),
    "beacon": Entry("control.methods.beacon:Beacons", broadcasts=True),
    "paper": Entry("control.methods.paper.algorithm:PaperAlgorithm", ("ecos",)),
    "central": Entry(
        "control.methods.central.solver:CentralSolver", ("ecos", "cvxpy"), distributed=False
    ),
    CUSTOM: Entry("control.methods.custom.method:Custom", broadcasts=True),
}
# Each is a `Backend`, made from the settings, the leader's motion and the lane.
PLANTS = {
    "model": Entry("sim.backend:Backend"),
    "sumo": Entry("sim.sumo.backend:SumoPlants", distributed=False),
}
