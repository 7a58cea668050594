"""Other projects' messages that have no wheel. Those that we use are built here, once."""

import fcntl
import hashlib
import importlib.util
import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent

_STAMPS = "builtin_interfaces/Time stamp, builtin_interfaces/Time control_time"
# Each package has the one that it needs, and its messages with their fields.
PACKAGES = {
    "ackermann_msgs": (
        "std_msgs",
        {
            "AckermannDrive": "float32 steering_angle, float32 steering_angle_velocity, "
            "float32 speed, float32 acceleration, float32 jerk",
            "AckermannDriveStamped": "std_msgs/Header header, AckermannDrive drive",
        },
    ),
    "autoware_control_msgs": (
        "builtin_interfaces",
        {
            "Lateral": f"{_STAMPS}, float32 steering_tire_angle, "
            "float32 steering_tire_rotation_rate, bool is_defined_steering_tire_rotation_rate",
            "Longitudinal": f"{_STAMPS}, float32 velocity, float32 acceleration, float32 jerk, "
            "bool is_defined_acceleration, bool is_defined_jerk",
            "Control": f"{_STAMPS}, Lateral lateral, Longitudinal longitudinal",
        },
    ),
    "tf2_msgs": ("geometry_msgs", {"TFMessage": "geometry_msgs/TransformStamped[] transforms"}),
}
_MANIFEST = """<?xml version="1.0"?>
<package format="3">
  <name>%s</name>
  <version>0.0.0</version>
  <description>A few messages, for tests.</description>
  <maintainer email="maintainers@platoon-mpc.example">The platoon_mpc maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
_RECIPE = """cmake_minimum_required(VERSION 3.21)
project(%(name)s)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(%(needs)s REQUIRED)
rosidl_generate_interfaces(%(name)s %(messages)s DEPENDENCIES %(needs)s)
%(mending)s
ament_package()
"""


def with_foreign_messages(environment, package="ackermann_msgs"):
    """This environment, with the package in it."""
    if importlib.util.find_spec(package):
        return environment
    show = "import json, os; print(json.dumps(dict(os.environ)))"
    command = ["bash", "-c", 'source "$0" && "$1" -c "$2"', _built(package), sys.executable, show]
    return json.loads(subprocess.check_output(command, env=environment))


def _built(package):
    # The wheels need the same mending of include folders here as for our own messages.
    ours = (ROOT / "CMakeLists.txt").read_text().split("\n\n")
    mending = "\n".join(part for part in ours if "INTERFACE_INCLUDE_DIRECTORIES" in part)
    needs, messages = PACKAGES[package]
    files = {f"msg/{name}.msg": fields.replace(", ", "\n") for name, fields in messages.items()}
    words = {"name": package, "needs": needs, "messages": " ".join(files), "mending": mending}
    files |= {"package.xml": _MANIFEST % package, "CMakeLists.txt": _RECIPE % words}
    version = hashlib.sha256(repr((files, sys.prefix)).encode()).hexdigest()[:12]
    folder = ROOT / ".workspace" / f"{package}-{version}"
    (folder / "source" / "msg").mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "built").exists():
            for name, text in files.items():
                (folder / "source" / name).write_text(text)
            options = ["-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
            build = ["colcon", "build", "--paths", "source", "--cmake-args", *options]
            subprocess.run(build, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            (folder / "built").touch()
    return folder / "install" / "local_setup.bash"
