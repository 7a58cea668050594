"""The headway and the weights as parameters that can be set while driving."""

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.nodes.traffic.messages import WEIGHTS
from platoon_mpc.settings.events import Event
from platoon_mpc.support.declaration import build
from platoon_mpc.support.errors import InputError

NAMES = ("headway", *(f"weights.{name}" for name in WEIGHTS))


def tune_event(values: dict[str, Any], vehicle: int | None) -> Event:
    """The event that sets these parameters, at time 0. Raises ``InputError`` for a bad one."""
    for name, value in values.items():
        if name not in NAMES:
            raise InputError(f"{name[:40]!r} cannot be set; choose from {', '.join(NAMES)}")
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{name} must be a number")
    weights = {name.partition(".")[2]: value for name, value in values.items() if "." in name}
    given = {"vehicle": vehicle, "headway": values.get("headway"), "weights": weights or None}
    return build(Event, {"time": 0, "kind": "tune", **given})


def declare_tuning(
    node: Node, config: ControllerConfig, change: Callable[[dict[str, Any]], object]
) -> None:
    """Declare the parameters. ``change`` gets new values by name, and may raise ``InputError``."""
    tables = config.alpha, config.beta, config.zeta, config.gamma, config.eta
    starts = config.headway, *(table[0] for table in tables)
    for name, start in zip(NAMES, starts, strict=True):
        meaning = "The headway in seconds" if name == "headway" else "This weight, at every stage"
        # Any type is let through, since `ros2 param set` makes an integer of 1.
        descriptor = ParameterDescriptor(
            description=f"{meaning}; a change is eased in", dynamic_typing=True
        )
        node.declare_parameter(name, float(start), descriptor, ignore_override=True)

    def check(parameters: list[Any]) -> Any:
        try:
            if values := {each.name: each.value for each in parameters if each.name in NAMES}:
                change(values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(check)
