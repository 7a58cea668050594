"""Find Gazebo or install it, and put our relay where ros_gz_bridge's program would be."""

import fcntl
import functools
import shlex
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

from platoon_mpc.bringup.gazebo import FORTRESS, HARMONIC, RELEASES

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
WORKSPACE = ROOT / ".workspace" / "gazebo"
# Harmonic, which Jazzy's users have.
CONDA_PACKAGE = "gz-sim8"


class UnavailableError(Exception):
    """This host cannot run Gazebo; the text says why."""


@functools.cache
def gazebo_prefix():
    """A folder whose bin/ starts Gazebo, and in which ROS finds the relay as the bridge."""
    WORKSPACE.mkdir(parents=True, exist_ok=True)
    with (WORKSPACE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        release, program = find_gazebo()
        source = (HERE / "link.cc").read_bytes()
        prefix = WORKSPACE / f"relay-{zlib.crc32(bytes(program) + source):08x}"
        link = prefix / "link"
        # Gazebo holds a Python, which aborts if it meets the ROS wheels' before its own.
        search = f'PATH={shlex.quote(str(program.parent))}:"$PATH"'
        write_script(prefix / "bin" / release.program, search, [program])
        # As the real bridge does, it names the library that ties it to one line of releases.
        write_script(
            prefix / "lib" / "ros_gz_bridge" / "parameter_bridge",
            f"# {release.library.decode()}\n",
            [sys.executable, HERE / "relay.py", link],
        )
        if not link.exists():
            build_link(release, program.parent.parent, link)
        return prefix


def find_gazebo():
    for release in RELEASES:
        if release.is_installed():
            return release, Path(shutil.which(release.program))
    folder, done = WORKSPACE / CONDA_PACKAGE, WORKSPACE / f"{CONDA_PACKAGE}.installed"
    if not done.exists():
        installer = shutil.which("micromamba") or shutil.which("conda")
        if not installer:
            raise UnavailableError(
                "Gazebo is not installed, and there is no micromamba or conda to get it with"
            )
        shutil.rmtree(folder, ignore_errors=True)
        channel = ["--override-channels", "--channel", "conda-forge"]
        run([installer, "create", "--yes", "--quiet", "--prefix", folder, *channel, CONDA_PACKAGE])
        done.touch()
    return HARMONIC, folder / "bin" / HARMONIC.program


def build_link(release, home, link):
    """A ROS install keeps each of Gazebo's libraries in a prefix of its own, beside ``home``."""
    family = "ignition" if release is FORTRESS else "gz"
    homes = [home, *home.parent.glob("gz_*_vendor")]
    headers = [found for each in homes for found in each.glob(f"include/{family}/*")]
    libraries = [
        found
        for each in homes
        for part in ("transport", "msgs")
        for folder in ("lib", "lib/*-linux-gnu")
        for found in each.glob(f"{folder}/lib{family}-{part}*.so")
        if found.stem.rstrip("0123456789").endswith(part)
    ]
    if not headers or not libraries:
        raise UnavailableError(f"the Gazebo in {home} lacks its headers; install its -dev packages")
    partial = link.with_suffix(".partial")
    run(
        [
            *("g++", "-std=c++17", "-w", HERE / "link.cc", "-o", partial),
            *(["-DFORTRESS"] if release is FORTRESS else []),
            *(f"-I{folder}" for folder in [*headers, home / "include"]),
            "-Wl,--copy-dt-needed-entries,--allow-shlib-undefined",
            *(f"-Wl,-rpath,{library.parent}" for library in libraries),
            *libraries,
        ]
    )
    partial.rename(link)


def write_script(path, preamble, command):
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(f'#!/bin/sh\n{preamble} exec {shlex.join(map(str, command))} "$@"\n')
    partial.chmod(0o755)
    partial.rename(path)


def run(command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-4000:]}")
