"""What a distributed method looks like to the controller."""

from typing import Any

from platoon_mpc.control.following import CarFollowing
from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.radio.port import Port
from platoon_mpc.control.step import Memory


class Method:
    """One vehicle's part in a distributed method. It is made from the problem and the run's id.

    The events that can end a step return how it ended, or None while it goes on. Once the problem
    is open, ``problem.plan`` must always hold a usable plan: the deadline can come at any time.
    """

    # Whether the plan's first command is applied as it is, since the method has checked it itself.
    has_last_word = False
    # Whether it offers :meth:`take_step`, and so need not be called in parts.
    takes_whole_step = False
    # The vehicle whose beacons are checked against the radar.
    judged: int | None = None

    def __init__(self, problem: LocalProblem, radio: Port) -> None:
        self.problem, self.radio = problem, radio
        self.rounds = 0

    def rehearse(self) -> None:
        """The steps that follow are made up, to compile what they need."""

    def warm_up(self) -> None:
        """Run, on an opened problem, whatever must be compiled before the first period."""

    def take_step(
        self, memory: Memory, step: int, own_step: int, sensed: Measurement, age: float
    ) -> tuple[float, int, bool]:
        """A step in one call. Returns the command, its ``Status`` and whether it was alone."""
        raise NotImplementedError

    def begin(self, step: int) -> None:
        """A period opens. The vehicle's own part of the problem is filled in next."""
        self.radio.begin(step)

    def sense(self, sensed: Measurement, age: float, following: CarFollowing) -> None:
        """The step's measurement, as the sensors gave it ``age`` seconds ago, and its reader."""

    def start(self) -> Status | None:
        """The vehicle's own part of the problem is ready."""
        raise NotImplementedError

    def receive(self, message: Any) -> Status | None:
        """A message came."""
        self.radio.accept(message)
        return None

    def retry(self) -> Status | None:
        """A retry interval has passed."""
        return None

    def plan_alone(self) -> None:
        """Open the problem on the own sensors, and solve it."""
        raise NotImplementedError

    def conclude(self, command: float) -> None:
        """The step has ended with this command."""

    def lacks_follower(self) -> bool:
        """Whether this step had to do without a follower's messages."""
        return False
