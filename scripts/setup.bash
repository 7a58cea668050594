# Sourced by the scripts beside this one: installs what is missing, builds the package and puts
# it in this shell's environment. All that it makes, system packages apart, is in .workspace/.
# Its arguments name the files of requirements/ to install.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# A sourced ROS 2 always wins over the wheels, and each gets a workspace of its own.
if [ -n "${ROS_DISTRO:-}" ] && [ -z "${PLATOON_MPC_WHEELS:-}" ]; then ros=$ROS_DISTRO; else ros=wheels; fi
workspace=${PLATOON_MPC_WORKSPACE:-$root/.workspace/$ros}
venv=${PLATOON_MPC_VENV:-$workspace/venv}

fail() {
  echo "error: $*" >&2
  exit 1
}

logged() {
  "$@" >"$workspace/setup.log" 2>&1 || { tail -n 40 "$workspace/setup.log" >&2; fail "$1 failed"; }
}

install_system_packages() {
  local name libraries=() missing=() sudo=()
  local has_headers='import os, sys, sysconfig
sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))'
  { command -v g++ && command -v make; } >/dev/null || missing+=(g++ make)
  python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv ca-certificates)
  python3 -c "$has_headers" 2>/dev/null || missing+=(python3-dev)
  # libsumo's wheel links to these, even when it shows no window.
  [[ " $* " != *" sumo "* ]] || libraries+=(libatomic1 libgl1 libx11-6 libxext6 libxrender1)
  # Gazebo's lidar renders, and with these needs no graphics card.
  [[ " $* " != *" test "* ]] || libraries+=(libegl-mesa0 libgl1-mesa-dri)
  if command -v dpkg-query >/dev/null; then
    for name in "${libraries[@]}"; do
      [[ $(dpkg-query -Wf '${db:Status-Status}' "$name" 2>/dev/null) == installed* ]] || missing+=("$name")
    done
  fi
  if [[ " $* " == *" test "* ]]; then
    PATH=$PATH:/usr/sbin command -v ip >/dev/null || missing+=(iproute2)
  fi
  [ ${#missing[@]} -gt 0 ] || return 0
  command -v apt-get >/dev/null || fail "install your system's packages for: ${missing[*]}"
  [ "$(id -u)" -eq 0 ] || sudo=(sudo)
  echo "Installing ${missing[*]} ..." >&2
  logged "${sudo[@]}" apt-get update
  logged "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${missing[@]}"
}

install_python_packages() {
  local name numpy files=() access=() stale=""
  if [ "$ros" = wheels ]; then
    [ "$(uname -sm)" = "Linux x86_64" ] ||
      fail "ROS 2's wheels are for Linux x86-64. Source a ROS 2 install, or use \`pip install .\`"
    python3 -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' ||
      fail "ROS 2's wheels need Python 3.10 to 3.13. Put one first on PATH, or source a ROS 2 install"
    set -- ros-wheels build "$@"
  else
    access=(--system-site-packages)
    # ros-base comes without it.
    command -v colcon >/dev/null || set -- build "$@"
  fi
  for name in "$@"; do
    files+=(-r "$root/requirements/$name.txt")
    cmp -s "$root/requirements/$name.txt" "$venv/installed-$name.txt" || stale=yes
  done
  [ -n "$stale" ] || return 0
  echo "Installing Python packages; the first time takes a few minutes ..." >&2
  [ -x "$venv/bin/pip" ] || logged python3 -m venv "${access[@]}" "$venv"
  if [ "$ros" != wheels ]; then
    # A distribution's ROS 2 and matplotlib are built against its own numpy.
    numpy=$(python3 -sc 'import numpy; print(numpy.__version__)') ||
      fail "$(command -v python3) has no numpy. Put the Python of ROS 2 $ros first on PATH"
    files+=("numpy==$numpy")
    # Ubuntu 22.04's pip downloads whole every release that it tries against that numpy.
    logged "$venv/bin/python" -m pip install 'pip>=23.2'
  fi
  logged "$venv/bin/python" -m pip install --prefer-binary --no-compile "${files[@]}"
  for name in "$@"; do cp "$root/requirements/$name.txt" "$venv/installed-$name.txt"; done
}

build_package() {
  local sources
  sources=$(cd "$root" && find CMakeLists.txt package.xml config launch msg platoon_mpc resource srv \
    -type f -not -name '*.pyc' -print0 | sort -z | xargs -0 cksum | cksum)
  [ "$sources" != "$(cat "$workspace/built" 2>/dev/null)" ] || return 0
  echo "Building platoon_mpc ..." >&2
  rm -rf "$workspace/install" "$workspace/built"
  logged colcon --log-base /dev/null build --paths "$root" --build-base "$workspace/build" \
    --install-base "$workspace/install" --event-handlers console_direct+ \
    --cmake-args -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$venv/bin/python"
  echo "$sources" >"$workspace/built"
}

# Modules are compiled when first used, and every node would otherwise do that again.
unset PYTHONDONTWRITEBYTECODE
mkdir -p "$workspace" "$root/.workspace"
touch "$root/.workspace/COLCON_IGNORE"
exec {lock}>"$workspace/lock"
flock "$lock"
install_system_packages "$@"
[ -z "${system_packages_only:-}" ] || return 0
install_python_packages "$@"
export PATH=$venv/bin:$PATH
if [ "$ros" = wheels ]; then
  export PLATOON_MPC_WHEELS=1 AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
fi
build_package
exec {lock}>&-
set +u
source "$workspace/install/local_setup.bash"
set -u
