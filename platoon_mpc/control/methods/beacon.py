"""The method `beacon`: a sweep spread over time, for radios that broadcast at a fixed rate.

Each period a vehicle solves its own problem once, from the newest beacons, and waits for nobody.
Its beacon carries its plan, for the vehicle behind, and its cost-to-go, for the one ahead. Both
travel one vehicle a period, so over successive periods the platoon approaches its optimum.
"""

import numpy as np

from platoon_mpc.control.jit import pinned
from platoon_mpc.control.messages import Measurement, Status
from platoon_mpc.control.methods.beacon_kernels import (
    hear_ahead,
    plan_step,
    whole_step,
    write_beacon,
)
from platoon_mpc.control.methods.method import Method
from platoon_mpc.control.problem.local import LocalProblem
from platoon_mpc.control.radio.beacon import (
    SINGLE,
    Beacon,
    Presence,
    Singles,
    beacon_size,
    new_beacon,
)
from platoon_mpc.control.radio.mailbox import Mailbox
from platoon_mpc.control.solver.cost_to_go import size
from platoon_mpc.control.step import Memory

_NOTHING: Singles = np.empty(0, SINGLE)
_whole_step = pinned(whole_step)


class Beacons(Method):
    """One vehicle's part. ``ahead`` and ``behind`` name the neighbours whose beacons it uses.

    ``judged`` is the vehicle that the estimator's trust is about.
    """

    takes_whole_step = True

    def __init__(self, problem: LocalProblem, run: int) -> None:
        self._size = beacon_size(problem.horizon)
        self.mailbox = Mailbox(run, self._size)
        super().__init__(problem, self.mailbox)
        self.ahead: int | None = problem.config.ahead
        self.behind, self.judged = problem.config.behind, self.ahead
        self.presence: Presence | None = None
        self.rounds = 1
        self.work = np.zeros(problem.horizon + size(problem.horizon))
        self._v2v_plan, self._cost_to_go = np.split(self.work, [problem.horizon])
        self._own_id = problem.config.vehicle.id

    def take_step(
        self,
        memory: Memory,
        step: int,
        own_step: int,
        sensed: Measurement,
        age: float,
    ) -> tuple[float, int, bool]:
        """All from :meth:`begin` to :meth:`conclude`, as one call of ``whole_step``."""
        problem, numbers = self.problem, np.empty(self._size, SINGLE)
        self.mailbox.begin(step)
        speed, spacing, ahead_speed = sensed
        ahead, ahead_age = self._from_ahead()
        behind, behind_age = self._from_behind()
        command, status, alone = _whole_step(
            memory,
            problem.stages,
            problem.point,
            self.work,
            own_step,
            speed,
            spacing,
            ahead_speed,
            age,
            ahead,
            ahead_age,
            self.ahead is not None,
            behind,
            behind_age,
            numbers,
        )
        problem.opened, problem.alone = True, alone
        self._post(numbers)
        return command, status, alone

    def begin(self, step: int) -> None:
        """Tell the estimator what the predecessor's newest beacon says."""
        problem = self.problem
        self.mailbox.begin(step)
        heard = hear_ahead(problem.pair, problem.stages, self._v2v_plan, *self._from_ahead())
        problem.alone = self.ahead is None or not heard

    def start(self) -> Status | None:
        """Solve at once."""
        self._plan(*self._from_behind())
        return Status.OPTIMAL

    def plan_alone(self) -> None:
        """Plan on the own sensors."""
        self.problem.alone, self.problem.pair["trust"] = True, 0.0
        self._plan(_NOTHING, 0)

    def conclude(self, command: float) -> None:
        """Broadcast the plan that begins with this command."""
        problem, numbers = self.problem, np.empty(self._size, SINGLE)
        write_beacon(
            problem.pair, problem.stages, problem.point, self._cost_to_go, command, numbers
        )
        self._post(numbers)

    def warm_up(self) -> None:
        """Compile the check of a beacon, and the plan that follows a failed one."""
        self.mailbox.accept(Beacon(0, 0, 0, 0, np.zeros(self._size, SINGLE)))
        self.plan_alone()

    def _from_ahead(self) -> tuple[Singles, int]:
        """The numbers of the predecessor's newest beacon, and their age in steps."""
        mailbox = self.mailbox
        beacon = None if self.ahead is None else mailbox.newest.get(self.ahead)
        return (beacon.data, mailbox.step - beacon.step) if beacon else (_NOTHING, mailbox.step)

    def _from_behind(self) -> tuple[Singles, int]:
        beacon = None if self.behind is None else self.mailbox.newest.get(self.behind)
        if beacon is None or beacon.ahead != self._own_id:
            return _NOTHING, 0
        return beacon.data, self.mailbox.step - beacon.step

    def _plan(self, behind: Singles, age: int) -> None:
        problem = self.problem
        problem.feasible = plan_step(
            problem.pair,
            problem.stages,
            problem.point,
            self._v2v_plan,
            behind,
            age,
            self._cost_to_go,
        )
        problem.opened = True

    def _post(self, numbers: Singles) -> None:
        mailbox, own = self.mailbox, self._own_id
        ahead = own if self.ahead is None or self.problem.alone else self.ahead
        mailbox.post(
            new_beacon((mailbox.run, own, mailbox.step, ahead, numbers, (), self.presence))
        )
