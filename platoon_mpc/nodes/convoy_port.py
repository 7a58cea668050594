"""A vehicle's end of the slow beacon that goes forward to an `eco` leader."""

import math
from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.controller import Controller
from platoon_mpc.control.messages import Measurement
from platoon_mpc.control.radio.convoy import Convoy
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode
from platoon_mpc.settings.leader import ECO
from platoon_mpc.sim.convoy import ConvoyRadio, followed_by, interval_in_steps

# A word from further than this many intervals in the future is dropped, and fills no memory.
_EARLIEST = 4


class ConvoyPort:
    """It listens to the vehicle behind and, unless it is the leader's, speaks to the one ahead."""

    def __init__(self, node: PlatoonNode, own_id: int) -> None:
        self._node, self._own_id = node, own_id
        self._interval = interval_in_steps(node.settings)
        # Lockstep loses only what the faults say, so that it can be repeated.
        quality = topics.RECORDED if node.settings.run.lockstep else topics.RADIO
        node.listen(msg.Convoy, topics.CONVOY, self._on_word, quality)
        if own_id != LEADER_ID:
            self._publisher = node.create_publisher(msg.Convoy, topics.CONVOY, quality)
        self.begin_run()

    @classmethod
    def of(cls, node: PlatoonNode, own_id: int) -> "ConvoyPort | None":
        """The port, if the run's leader has any use for it."""
        return cls(node, own_id) if node.settings.leader.source == ECO else None

    def begin_run(self) -> None:
        """Forget any earlier run."""
        self._radio, self._step = ConvoyRadio(self._node.settings, self._own_id), 0

    def behind(self, step: int) -> Convoy:
        """All that follows, as known in this step."""
        self._step = step
        return self._radio.behind(step - step % self._interval)

    def speak(self, step: int, controller: Controller, sensed: Measurement, command: float) -> None:
        """Pass the word forward, if this is a step for it."""
        self._step, config = step, controller.config
        if step % self._interval or not math.isfinite(sum(sensed)):
            return
        ahead = followed_by(controller)
        word = self._radio.word(step, config.vehicle, ahead, config.length_ahead, sensed, command)
        if ahead is not None:
            numbers = {name: float(value) for name, value in word._asdict().items()}
            self._publisher.publish(
                msg.Convoy(
                    run=self._node.run.id, sender=self._own_id, step=step, ahead=ahead, **numbers
                )
            )

    def _on_word(self, got: Any) -> None:
        if got.ahead == self._own_id and got.step <= self._step + _EARLIEST * self._interval:
            word = Convoy(*(getattr(got, name) for name in Convoy._fields))
            self._radio.hear(got.step, got.sender, word)
