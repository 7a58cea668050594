"""The method `beacon`: a sweep spread over time, for radios that broadcast at a fixed rate.

Each period a vehicle solves its own problem once, from the newest beacons, and waits for nobody.
Its beacon carries its plan, for the vehicle behind, and its cost-to-go, for the one ahead. Both
travel one vehicle a period, so over successive periods the platoon approaches its optimum.
"""

import numpy as np

from platoon_mpc.control.messages import Status
from platoon_mpc.control.methods.beacon_kernels import hear_ahead, plan_step, write_beacon
from platoon_mpc.control.methods.method import Method
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.radio.beacon import Beacon, Presence, Singles, beacon_size, new_beacon
from platoon_mpc.control.radio.mailbox import Mailbox
from platoon_mpc.control.solver.cost_to_go import nothing_behind

_SOLVED = Status.OPTIMAL
_NOTHING: Singles = np.empty(0, np.float32)


class Beacons(Method):
    """One vehicle's part. ``ahead`` and ``behind`` name the neighbours whose beacons it uses."""

    def __init__(self, problem: LocalProblem, run: int) -> None:
        self._size = beacon_size(problem.horizon)
        self.mailbox = Mailbox(run, self._size)
        super().__init__(problem, self.mailbox)
        self.ahead: int | None = problem.config.ahead
        self.behind = problem.config.behind
        self.presence: Presence | None = None
        self.rounds = 1
        self._cost_to_go = nothing_behind(problem.horizon)
        self._v2v_plan = np.zeros(problem.horizon)
        self._own_id = problem.config.vehicle.id

    def begin(self, step: int) -> None:
        """Tell the estimator what the predecessor's newest beacon says."""
        problem, mailbox = self.problem, self.mailbox
        mailbox.begin(step)
        beacon = None if self.ahead is None else mailbox.newest.get(self.ahead)
        numbers, age = (beacon.data, step - beacon.step) if beacon else (_NOTHING, step)
        heard = hear_ahead(problem.pair, problem.stages, self._v2v_plan, numbers, age)
        problem.alone = self.ahead is None or not heard

    def start(self) -> Status | None:
        """Solve at once."""
        self._plan(None if self.behind is None else self.mailbox.newest.get(self.behind))
        return _SOLVED

    def plan_alone(self) -> None:
        """Plan on the own sensors."""
        self.problem.alone, self.problem.pair["trust"] = True, 0.0
        self._plan(None)

    def conclude(self, command: float) -> None:
        """Broadcast the plan that begins with this command."""
        problem, mailbox = self.problem, self.mailbox
        numbers = np.empty(self._size, _NOTHING.dtype)
        write_beacon(
            problem.pair, problem.stages, problem.point, self._cost_to_go, command, numbers
        )
        ahead = self._own_id if self.ahead is None or problem.alone else self.ahead
        mailbox.post(
            new_beacon((mailbox.run, self._own_id, mailbox.step, ahead, numbers, (), self.presence))
        )

    def warm_up(self) -> None:
        """Compile the check of a beacon."""
        self.mailbox.accept(Beacon(0, 0, 0, 0, np.zeros(self._size, np.float32)))

    def _plan(self, behind: Beacon | None) -> None:
        problem = self.problem
        numbers, age = _NOTHING, 0
        if behind is not None and behind.ahead == self._own_id:
            numbers, age = behind.data, self.mailbox.step - behind.step
        problem.feasible = plan_step(
            problem.pair,
            problem.stages,
            problem.point,
            self._v2v_plan,
            numbers,
            age,
            self._cost_to_go,
        )
        problem.opened = True
