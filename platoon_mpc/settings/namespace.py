"""The platoon's ROS namespace."""

import re

from platoon_mpc.support.declaration import SettingError
from platoon_mpc.support.text import printable

DEFAULT_NAMESPACE = "platoon"

# DDS allows a topic 255 characters, which a parent's namespace and the topic's own name share.
_LONGEST = 100
_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def check_namespace(namespace: str) -> None:
    """Raise :class:`SettingError` unless ROS 2 takes this name."""
    if len(namespace) > _LONGEST or not _NAME.fullmatch(namespace):
        raise SettingError(
            "run.namespace",
            f"is '{printable(namespace)}'; it must be a name such as trucks or fleet/a_1, of at "
            f"most {_LONGEST} letters, digits and underscores, and no part may start with a digit",
        )


def absolute(namespace: str) -> str:
    """The full name where no parent launch has pushed a namespace of its own."""
    return "/" + namespace.removeprefix("/")
