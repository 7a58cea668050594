"""Keep a controller's :class:`Membership` on its vehicle, where it outlives the controller."""

from typing import Any

from platoon_mpc import msg
from platoon_mpc.control.manoeuvres.messages import Membership
from platoon_mpc.model.vehicle import LEADER_ID
from platoon_mpc.nodes import topics
from platoon_mpc.nodes.base import PlatoonNode


def repeat_membership(node: PlatoonNode, vehicle: int) -> None:
    """The vehicle's side: publish each new one again, for whoever subscribes later."""
    topic, repeated = topics.of_vehicle(vehicle, "membership"), -1
    publisher = node.create_publisher(msg.Membership, topic, topics.LATEST)

    def repeat(got: Any) -> None:
        nonlocal repeated
        if got.step > repeated:
            repeated = got.step
            publisher.publish(got)

    node.listen(msg.Membership, topic, repeat, topics.LATEST)


class MembershipPort:
    """The controller's side. ``membership`` is as last reported, by it or before its restart."""

    def __init__(self, node: PlatoonNode, vehicle: int) -> None:
        self._node, topic = node, topics.of_vehicle(vehicle, "membership")
        self._publisher = node.create_publisher(msg.Membership, topic, topics.LATEST)
        # This can come before the run does.
        node.create_subscription(msg.Membership, topic, self._on_membership, topics.LATEST)
        self._heard: Any = None
        self.begin_run()

    def begin_run(self) -> None:
        """Forget any earlier run."""
        self.membership: Membership | None = None
        self._step = -1

    def report(self, step: int, membership: Membership | None) -> None:
        """Tell the vehicle, if it has changed."""
        if membership != self.membership:
            self.membership, self._step = membership, step
            head, ahead, presumes = membership or Membership(LEADER_ID, LEADER_ID)
            fields = {"head": head, "ahead": ahead, "presumes_to_head": bool(presumes)}
            self._publisher.publish(msg.Membership(run=self._node.run.id, step=step, **fields))

    def recover(self) -> bool:
        """Take up what was reported before a restart. Returns whether that has just come."""
        got, before = self._heard, self.membership
        if got is None or not self._node.is_current(got) or got.step <= self._step:
            return False
        is_member, self._step = got.head != LEADER_ID, got.step
        self.membership = (
            Membership(got.head, got.ahead, got.presumes_to_head) if is_member else None
        )
        return self.membership != before

    def _on_membership(self, got: Any) -> None:
        self._heard = got
