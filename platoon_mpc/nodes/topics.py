"""Topic names, relative to the nodes' namespace, and their qualities of service."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

RUN = "run"
READY = "ready"
CLOCKS = "clocks"
CLEARANCE = "clearance"
CONVOY = "convoy"
PROMISES = "promises"
# Of each vehicle: what its controller asks of its brake limiter, and what that holds.
BRAKE_LIMITS = "brake_request", "brake_limits"
EVENTS = "events"
TRAFFIC = "traffic"
MANOEUVRES = "manoeuvres"
BEACONS = "beacons"
# The leader's state at step 0, with its position measured from the start of the road.
START = "vehicle_0/start"
# Services.
TUNE = "tune"
ENROL = "enrol"

# Publishers keep their last messages, so that none is lost while discovery is still under way.
LATEST = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RECENT = QoSProfile(depth=16, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RECORDED = QoSProfile(depth=400, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# In lockstep the run can be far ahead of the monitor, which needs every step.
WHOLE_RUN = QoSProfile(depth=4000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Like a radio, links promise nothing; the controllers repeat what is lost.
RADIO = QoSProfile(depth=16, reliability=ReliabilityPolicy.BEST_EFFORT)


def fleeting(senders: int) -> QoSProfile:
    """For messages that are of no use once they are late."""
    return QoSProfile(depth=senders, reliability=ReliabilityPolicy.BEST_EFFORT)


def of_vehicle(vehicle: int, name: str) -> str:
    """A topic such as `state`, `command` or `beacon` of the vehicle with this id."""
    return f"vehicle_{vehicle}/{name}"


def link(sender: int, receiver: int) -> str:
    """One direction of a radio link."""
    return f"v2v/from_{sender}_to_{receiver}"
