"""Turn lossy links into ordered ones: number what is sent, check what arrives, repeat on demand."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from platoon_mpc.control.radio.messages import NO_DATA, WAITING, Message, new_message
from platoon_mpc.control.radio.port import Port
from platoon_mpc.control.solver.linalg import all_finite
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.support.types import Array

_DOUBLE = np.dtype(np.float64)
_EARLY_MESSAGES = 32
# A neighbour that was absent in the last step is not worth a long wait.
_PATIENCE_AFTER_ABSENCE = 2
# On a link that loses nothing, a wait means a busy machine, and prodding would make it busier.
_RETRIES_PER_CALM_PROD = 7
_STEPS_WARY_AFTER_LOSS = 200


class Link:
    """One step's traffic with one neighbour."""

    __slots__ = (
        "absent",
        "confirmed",
        "heard",
        "inbox",
        "received",
        "sent",
        "wary_until",
        "was_absent",
    )

    def __init__(self) -> None:
        self.sent: list[Message] = []
        self.inbox: deque[Message] = deque()
        self.received = self.confirmed = self.wary_until = 0
        self.heard = self.absent = self.was_absent = False

    def reset(self) -> None:
        """Begin a new step."""
        self.sent = []
        self.inbox.clear()
        self.received = self.confirmed = 0
        self.was_absent = not self.heard
        self.heard = self.absent = False

    def is_unsteady(self, step: int) -> bool:
        """Whether it has failed lately, and so is prodded at every retry."""
        return self.was_absent or step < self.wary_until


class Links(Port):
    """A vehicle's links. ``sizes`` says how many numbers each kind of message holds.

    A neighbour that has said nothing at all after ``patience`` retries is absent for the step.
    """

    def __init__(
        self, run: int, own_id: int, neighbours: list[int], sizes: Mapping[int, int], patience: int
    ) -> None:
        super().__init__(run)
        self.by_id = {neighbour: Link() for neighbour in neighbours}
        self._own_id, self._patience = own_id, patience
        self._sizes = {WAITING: 0, **sizes}
        self._calm_interval = max(min(patience - 1, _RETRIES_PER_CALM_PROD), 1)
        self._early: deque[Message] = deque(maxlen=_EARLY_MESSAGES)
        self._retries = 0
        self._progressed = False
        for link in self.by_id.values():
            link.heard = True

    def begin(self, step: int) -> None:
        """Forget the last step, and take in what neighbours have already sent for this one."""
        self.step, self._retries = step, 0
        for link in self.by_id.values():
            link.reset()
        if self._early:
            for _ in range(len(self._early)):
                self.accept(self._early.popleft())
        self._progressed = False

    def send(self, receiver: int, kind: int, data: Array) -> None:
        """Queue a message, unless the receiver is absent. ``data`` must not be changed later."""
        link = self.by_id[receiver]
        if not link.absent:
            number, retry, repeat = len(link.sent), False, False
            message = new_message(
                (
                    self.run,
                    self._own_id,
                    receiver,
                    self.step,
                    number,
                    link.received,
                    retry,
                    kind,
                    data,
                    repeat,
                )
            )
            link.sent.append(message)
            self.post(message)

    def accept(self, message: Message) -> bool:
        """Check a message. True if it is the next one from its sender, and is now in the inbox."""
        run, sender, receiver, step, number, received, retry, kind, data, repeat = message
        link = self.by_id.get(sender)
        if link is None or run != self.run or receiver != self._own_id:
            return self._drop("foreign")
        # The solver's kernels do not check the type of these numbers again.
        is_whole = len(data) == self._sizes.get(kind) and data.dtype == _DOUBLE
        if not is_whole or number < 0 or received < 0:
            return self._drop("malformed")
        if not all_finite(data):
            return self._drop("non-finite")
        if step != self.step:
            if step < self.step:
                return self._drop("stale")
            if len(self._early) == _EARLY_MESSAGES:
                self._drop("stale")
            self._early.append(message)
            return False
        link.heard = True
        if link.absent:
            return self._drop("stale")
        if received > link.confirmed:
            link.confirmed = received
        if retry:
            self._repeat(link, retry=False)
        if kind == WAITING:
            return False
        if number != link.received:
            return self._drop("duplicate" if number < link.received else "reordered")
        if repeat:
            link.wary_until = step + _STEPS_WARY_AFTER_LOSS
        link.received += 1
        link.inbox.append(message)
        self._progressed = True
        return True

    def retry(self) -> None:
        """Give up on silent neighbours and, if nothing has come lately, prod the others."""
        self._retries += 1
        prod_calm = self._retries % self._calm_interval == 0
        for neighbour, link in self.by_id.items():
            patience = _PATIENCE_AFTER_ABSENCE if link.was_absent else self._patience
            if not link.heard and self._retries >= patience:
                link.absent = True
            due = prod_calm or link.is_unsteady(self.step)
            if neighbour == LEADER_ID:
                # It has one thing to say, and waits for nobody.
                due = not link.received
            if link.absent or not due or (self._progressed and link.sent):
                continue
            if not self._repeat(link, retry=True):
                heading = self.run, self._own_id, neighbour, self.step
                self.post(Message(*heading, 0, link.received, True, WAITING, NO_DATA))
        self._progressed = False

    def idle_retries(self) -> int:
        """How many of the coming retries would do nothing, as things stand."""
        idle = self._calm_interval - self._retries % self._calm_interval - 1
        for neighbour, link in self.by_id.items():
            awaits_leader = neighbour == LEADER_ID and not link.received
            if awaits_leader or link.is_unsteady(self.step):
                return 0
            if not (link.heard or link.absent):
                idle = min(idle, self._patience - self._retries - 1)
        return max(idle, 0)

    def _repeat(self, link: Link, retry: bool) -> bool:
        unconfirmed = link.sent[link.confirmed :]
        for message in unconfirmed:
            self.post(message._replace(received=link.received, retry=retry, repeat=True))
        return bool(unconfirmed)
