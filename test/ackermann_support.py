"""ackermann_msgs for the tests. It has no wheel, so its one message is built here, once."""

import fcntl
import hashlib
import importlib.util
import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent

_FIELDS = ("steering_angle", "steering_angle_velocity", "speed", "acceleration", "jerk")
_MANIFEST = """<?xml version="1.0"?>
<package format="3">
  <name>ackermann_msgs</name>
  <version>0.0.0</version>
  <description>AckermannDrive alone, for tests.</description>
  <maintainer email="maintainers@platoon-mpc.example">The platoon_mpc maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
_RECIPE = """cmake_minimum_required(VERSION 3.21)
project(ackermann_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(ackermann_msgs msg/AckermannDrive.msg)
%s
ament_package()
"""


def with_ackermann(environment):
    """This environment, with ackermann_msgs in it."""
    if importlib.util.find_spec("ackermann_msgs"):
        return environment
    show = "import json, os; print(json.dumps(dict(os.environ)))"
    command = ["bash", "-c", 'source "$0" && "$1" -c "$2"', _built(), sys.executable, show]
    return json.loads(subprocess.check_output(command, env=environment))


def _built():
    # The wheels need the same mending of include folders here as for our own messages.
    ours = (ROOT / "CMakeLists.txt").read_text().split("\n\n")
    mending = "\n".join(part for part in ours if "INTERFACE_INCLUDE_DIRECTORIES" in part)
    files = {
        "package.xml": _MANIFEST,
        "CMakeLists.txt": _RECIPE % mending,
        "msg/AckermannDrive.msg": "".join(f"float32 {name}\n" for name in _FIELDS),
    }
    version = hashlib.sha256(repr((files, sys.prefix)).encode()).hexdigest()[:12]
    folder = ROOT / ".workspace" / f"ackermann_msgs-{version}"
    (folder / "source" / "msg").mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "built").exists():
            for name, text in files.items():
                (folder / "source" / name).write_text(text)
            options = ["-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
            build = ["colcon", "build", "--paths", "source", "--cmake-args", *options]
            subprocess.run(build, cwd=folder, check=True)
            (folder / "built").touch()
    return folder / "install" / "local_setup.bash"
