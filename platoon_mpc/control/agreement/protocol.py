"""Who promises what to whom, apart from any radio, sensor or guard.

A member broadcasts one :class:`Promise` a period. It says all that its sender has to say, so any
one is as good as all before it, and none is acknowledged or repeated.
"""

import math
from typing import NamedTuple

from platoon_mpc.control.agreement.leases import LEASE, Lease, Leases, running
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.settings.schema import Settings, platoon_scale

# More members than this behind a vehicle make no difference to its limit.
MOST_BEHIND = 30
# Seconds for which a silent follower still counts, and a leader says that it broke its promise.
_REMEMBERED = 5.0
_HARDEST, _MOST_HEARD, _ROUNDING = 100.0, 256, 1e-6


class Promise(NamedTuple):
    """msg/Promise.msg describes the fields. An id that is the sender's own stands for nobody."""

    sender: int
    step: int
    asks: int
    to: int
    behind: int = 0
    weakest: float = 0.0
    names: int = 0
    lasts: float = 0.0
    limit: float = 0.0
    drag: float = 0.0
    broken: bool = False
    counts_on: float = 0.0

    def is_plausible(self) -> bool:
        """Whether a member can have sent it. Anything may come over a radio."""
        sizes = self.weakest, self.lasts, self.limit, self.drag * _HARDEST
        return all(0.0 <= size <= _HARDEST for size in sizes) and self.behind <= MOST_BEHIND


class Promisor:
    """A vehicle's side of the agreement with the one behind it."""

    def __init__(self, own_id: int, period: float, slack: float) -> None:
        """``slack`` is the seconds by which a step can be under way when it reads a request."""
        self._own_id, self._period, self._slack = own_id, period, slack
        self.request: Promise | None = None
        self.is_asked_anew = False
        self._newest: Promise | None = None
        self._heard_in = 0

    def hear(self, word: Promise) -> None:
        """Take a message of any sender."""
        if word.asks == self._own_id != word.sender and word.is_plausible():
            self._newest = word

    def begin(self, step: int) -> None:
        """Take up the last request that has come."""
        self.is_asked_anew = self._newest is not None
        if self.is_asked_anew:
            self.request, self._newest, self._heard_in = self._newest, None, step
        elif (step - self._heard_in) * self._period > _REMEMBERED:
            self.request = None

    def promise(self, word: Promise, lease: Lease, drag: float) -> Promise:
        """``word``, with a promise of a lease that this vehicle is bound by.

        The request was sent before now, so a lease that is timed from it ends no later than this.
        """
        lasts = (lease.until - word.step) * self._period - self._slack
        if self.request is None or lasts <= 0.0:
            return word
        return word._replace(
            to=self.request.sender,
            names=self.request.step,
            lasts=lasts,
            limit=lease.limit,
            drag=drag,
        )


class Promisee:
    """A vehicle's side of the agreement with the one ahead: the ``leases`` that it counts on.

    They limit that vehicle's deceleration, to which ``drag`` × speed² adds. ``broken_by`` is the
    deceleration with which it has just said that it broke them, or else 0.
    """

    def __init__(self, own_id: int, period: float, gentlest: float) -> None:
        """It takes no promise to be tighter than the ``gentlest``, which is the leader's."""
        self._own_id, self._period, self._gentlest = own_id, period, gentlest
        self.leases: Leases = ()
        self.drag = self.broken_by = 0.0
        self._heard: dict[int, Promise] = {}
        self._first_step: int | None = None
        self._promisor: int | None = None
        self._broken_in = -1

    def hear(self, word: Promise) -> None:
        """Take a message of any sender."""
        known = self._heard.get(word.sender)
        is_news = known is None or known.step < word.step
        is_for_it = word.broken or word.to == self._own_id != word.sender
        if is_news and is_for_it and word.is_plausible() and len(self._heard) < _MOST_HEARD:
            self._heard[word.sender] = word

    def begin(self, step: int, ahead: int | None, takes_more: bool = True) -> None:
        """``ahead`` is the member that the radar is known to see, if there is one."""
        word, self._heard = None if ahead is None else self._heard.get(ahead), {}
        self._first_step = step if self._first_step is None else self._first_step
        if ahead not in (None, self._promisor):
            self.forget()
            self._promisor, self._broken_in = ahead, -1
        self.leases, self.broken_by = running(self.leases, step), 0.0
        self.drag *= bool(self.leases)
        if word is None:
            return
        if word.broken:
            self.forget()
            self.broken_by, self._broken_in = word.limit, step
        elif takes_more and max(self._first_step, self._broken_in) <= word.names < step:
            until = word.names + math.floor(min(word.lasts, LEASE) / self._period + _ROUNDING)
            leases = running(self.leases, step, Lease(max(word.limit, self._gentlest), until))
            self.leases, self.drag = leases[:1] + leases[1:][-1:], max(self.drag, word.drag)

    def pass_on_to(self, ahead: int) -> None:
        """The vehicle ahead has left the lane, and this member was ahead of it.

        No member promises more than it was promised, so the leases hold for that one too.
        """
        self._promisor, self._broken_in = ahead, -1

    def forget(self) -> None:
        """Count on nothing that has been promised so far."""
        self.leases, self.drag = (), 0.0


class LeadersPromise(Promisor):
    """The leader promises `safety.agreed_braking` to whoever asks, and says if it brakes harder."""

    def __init__(self, settings: Settings, slack: float = 0.0) -> None:
        period = settings.control.period
        super().__init__(LEADER_ID, period, slack)
        self._limit = settings.safety.agreed_braking or math.inf
        self._steps = math.floor(LEASE * platoon_scale(settings.platoon).time / period)
        self._broken_until = 0

    def say(self, step: int, acceleration: float) -> Promise:
        """The message of a step in which the leader has this acceleration."""
        self.begin(step)
        word = Promise(LEADER_ID, step, asks=LEADER_ID, to=LEADER_ID)
        if acceleration < -self._limit - _ROUNDING:
            self._broken_until = step + math.ceil(_REMEMBERED / self._period)
        if step < self._broken_until:
            return word._replace(broken=True, limit=min(max(-acceleration, 0.0), _HARDEST))
        return self.promise(word, Lease(self._limit, step + self._steps), 0.0)
