"""Connect the protocol to a vehicle's radio, radar, spacing policy and guard."""

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.following import CarFollowing
from platoon_mpc.control.manoeuvres.messages import Progress, Surroundings, Task
from platoon_mpc.control.manoeuvres.negotiator import Negotiator
from platoon_mpc.control.manoeuvres.situation import (
    Neighbour,
    Situation,
    find_ahead,
    find_behind,
    remembered_for,
)
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.methods.beacon import Beacons
from platoon_mpc.control.radio.beacon import ACCELERATION, SPEED
from platoon_mpc.control.safety.guard import Guard
from platoon_mpc.control.timing import LONGEST_TRANSIT
from platoon_mpc.model.dynamics import travel

# A place that fits the radar for these seconds, or is at odds with it, is so by no chance.
_SECONDS_TO_TELL = 0.5


class ManoeuvreManager:
    """Tells the method whose beacons to use, and the spacing policy what gap to keep."""

    def __init__(
        self,
        config: ControllerConfig,
        method: Beacons,
        following: CarFollowing,
        guard: Guard,
        around: Surroundings,
    ) -> None:
        self._config, self._method, self._following, self._guard = config, method, following, guard
        self._negotiator = Negotiator(
            config.vehicle.id, config.vehicle.length, around.heads, around.membership
        )
        self._memory = remembered_for(config.control.period)
        self._targets = 1
        # Whom the radar sees is not known until a beacon has fitted it.
        method.judged, self._fitted_for, self._misplaced_for = None, 0.0, 0.0
        # The member that the radar sees, and whether this one joins or admits a joiner.
        self.ahead: tuple[int | None, bool] = None, False
        # The listed neighbours, until their beacons carry a position.
        self._unplaced = {config.ahead, config.behind}

    def step(self, step: int, sensed: Measurement | None, age: float, around: Surroundings) -> None:
        """Negotiate, before the step's problem is stated."""
        config, method, time = self._config, self._method, step * self._config.control.period
        heard = self._listen(step)
        if sensed is None:
            method.presence, self.ahead = None, (None, False)
            return
        gap = sensed.spacing - config.length_ahead + age * (sensed.ahead_speed - sensed.speed)
        ahead = find_ahead(heard, time, around.position + gap, config)
        last, checked = self._following.status(), self._guard.status()
        new_target, self._targets = checked.targets > self._targets, max(checked.targets, 1)
        now = Situation(
            time=time,
            around=around,
            speed=sensed.speed,
            acceleration=last.acceleration,
            gap=gap,
            ahead_speed=sensed.ahead_speed,
            own_gap=last.own_spacing - config.length_ahead if checked.targets else gap,
            error=last.error,
            new_target=new_target,
            ahead=ahead,
            heard=heard,
            safe_gap=checked.safe_spacing - config.length_ahead if checked.targets else gap,
            is_safe=checked.is_safe,
            length=config.vehicle.length,
            max_brake=config.vehicle.max_brake,
        )
        method.presence = self._negotiator.step(now)
        admitted = heard.get(self._negotiator.host.admits) if self._negotiator.host.admits else None
        self.ahead = ahead, bool(around.side or (admitted and admitted.says.task == Task.JOIN))
        # The predecessor has yet to be heard as a run starts, and to be placed as the lane opens.
        unplaced = self._unplaced.intersection(method.mailbox.newest)
        is_early = (time < self._memory and config.ahead not in heard) or config.ahead in unplaced
        method.ahead = config.ahead if ahead is None and is_early else ahead
        self._judge_place(now, is_fresh=age <= LONGEST_TRANSIT)
        behind = find_behind(heard, around.position)
        method.behind = None if behind is None or heard[behind].says.heads else behind
        if config.behind in unplaced:
            method.behind = config.behind
        apart = self._negotiator.requester.keeps_apart
        self._guard.expect_joiner(self._negotiator.host.room > 0.0)
        self._following.keep_clear(self._negotiator.host.room, apart * now.headway_between_platoons)

    def progress(self, alone: bool) -> Progress:
        """How things stand once the step is decided."""
        own = self._negotiator.requester
        gap = self._following.status().nominal_spacing - self._config.length_ahead
        return Progress(
            own.order.number,
            own.phase,
            own.outcome,
            own.reason,
            own.heads,
            not alone,
            gap,
            self._negotiator.succession.membership,
        )

    def _judge_place(self, now: Situation, is_fresh: bool) -> None:
        """Distrust a sender that says it has moved, while the radar still sees the same vehicle."""
        method, period = self._method, self._config.control.period
        if method.ahead != method.judged and (method.ahead is not None or now.new_target):
            method.judged, self._fitted_for = method.ahead, 0.0
            self._following.judge_anew(distrusts=False)
        self._fitted_for += period * (method.ahead is not None)
        other = None
        if method.judged is not None and self._fitted_for > _SECONDS_TO_TELL:
            other = now.heard.get(method.judged)
        if other is None or method.ahead is not None or not other.says.in_lane:
            self._misplaced_for = 0.0
        elif is_fresh and now.time - other.sent < 2.5 * period:
            self._misplaced_for += period
            if self._misplaced_for > _SECONDS_TO_TELL:
                self._following.judge_anew(distrusts=True)

    def _listen(self, step: int) -> dict[int, Neighbour]:
        mailbox, period = self._method.mailbox, self._config.control.period
        mailbox.begin(step)
        heard = {}
        for sender, beacon in list(mailbox.newest.items()):
            age = (step - beacon.step) * period
            if age > self._memory:
                del mailbox.newest[sender]
            elif (says := beacon.presence) is not None:
                speed = max(beacon.data.item(SPEED), 0.0)
                distance, _ = travel(speed, beacon.data.item(ACCELERATION), age)
                heard[sender] = Neighbour(says, beacon.step * period, says.tail + distance)
        self._unplaced.difference_update(heard)
        return heard
