"""A straight road in Eclipse SUMO, with vehicles on it."""

import contextlib
import io
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from platoon_mpc.support.errors import InputError, RunError

# In m/s. No vehicle reaches it, so neither a speed limit nor the road's end ever acts.
_TOP_SPEED = 1000.0
# SUMO's drivers keep right the more eagerly, the farther under the limit they want to drive.
_MOTORWAY_LIMIT = 130.0 / 3.6

_OPTIONS = {
    "insertion-checks": "none",
    # Vehicles drive on through a collision, as ours do, and only touching counts as one.
    "collision.action": "warn",
    "collision.mingap-factor": "0",
    "time-to-teleport": "-1",
    "precision": "12",
    "xml-validation": "never",
    "no-step-log": "true",
    "no-warnings": "true",
}


class Departure(NamedTuple):
    """A vehicle at time 0. ``kind`` holds attributes of its SUMO ``vType``; lane 0 is the right."""

    position: float
    speed: float
    length: float
    kind: Mapping[str, str | float] = {}
    lane: int = 0


def load_libsumo() -> Any:
    """The libsumo module. Raises ``InputError``, which says what to install."""
    try:
        # Beside pyarrow it prints a warning about its Parquet output, which we never ask for.
        with contextlib.redirect_stdout(io.StringIO()):
            import libsumo
    except ModuleNotFoundError:
        raise InputError(
            "SUMO is not installed; add it with `pip install '.[sumo]'` in the source folder, "
            f"or with `{sys.executable} -m pip install libsumo`"
        ) from None
    except ImportError as error:
        raise InputError(
            f"SUMO is installed but does not load: {error}. On Debian and Ubuntu it needs "
            "`apt install libatomic1 libgl1 libx11-6 libxext6 libxrender1`"
        ) from None
    return libsumo


class SumoRoad:
    """A running simulation. A vehicle's name in SUMO is its index in ``cars``; the leader's is "0".

    libsumo holds one simulation per process, so a new road ends the one before it. A ``ballistic``
    step has a constant acceleration; SUMO's default step has a constant speed. A road of several
    lanes has a motorway's speed limit, which binds only the vehicles that SUMO drives.
    """

    _current: ClassVar["SumoRoad | None"] = None

    def __init__(
        self, cars: Sequence[Departure], step: float, duration: float, ballistic: bool
    ) -> None:
        self._sumo = load_libsumo()
        self.vehicles = self._sumo.vehicle
        self.names = [str(place) for place in range(len(cars))]
        self.collisions: set[tuple[int, int]] = set()
        self._origin = max(car.length - car.position for car in cars)
        self._start(
            _network(
                self._origin + _TOP_SPEED * (duration + 10.0), 1 + max(car.lane for car in cars)
            ),
            _vehicle_types(cars),
            {**_OPTIONS, "step-length": str(step), "step-method.ballistic": str(ballistic).lower()},
        )
        self._sumo.route.add("along", ["road"])
        for name, car in zip(self.names, cars, strict=True):
            place, speed = float(self._origin + car.position), float(car.speed)
            self.vehicles.add(
                name,
                "along",
                name,
                departPos=repr(place),
                departSpeed=repr(speed),
                departLane=str(car.lane),
            )
        # The first step only puts the vehicles on the road.
        self.step()

    def _start(self, network: str, types: str, options: dict[str, str]) -> None:
        if SumoRoad._current is not None:
            SumoRoad._current.close()
        if self._sumo.isLoaded():
            raise RunError("this process is already running a SUMO simulation; close it first")
        with tempfile.TemporaryDirectory() as folder:
            for name, xml in (("net-file", network), ("additional-files", types)):
                options[name] = str(Path(folder, f"{name}.xml"))
                Path(options[name]).write_text(xml, encoding="ascii")
            words = [f"--{name}={value}" for name, value in options.items()]
            try:
                self._sumo.start(["sumo", *words])
            except (self._sumo.TraCIException, self._sumo.FatalTraCIError) as error:
                raise RunError(f"SUMO did not start: {error}") from None
        SumoRoad._current = self

    def take_control(self, name: str) -> None:
        """Switch off SUMO's own limits and safety checks for one vehicle."""
        self.vehicles.setSpeedMode(name, 0)

    def step(self) -> None:
        """Move every vehicle, and note the collisions that SUMO reports."""
        if SumoRoad._current is not self:
            raise RunError("this SUMO simulation has ended; a process can run only one at a time")
        self._sumo.simulationStep()
        for collision in self._sumo.simulation.getCollisions():
            self.collisions.add((int(collision.collider), int(collision.victim)))

    @property
    def collided_places(self) -> set[int]:
        """Those that hit the one ahead in a line. SUMO swaps the roles once one is through."""
        return set(map(max, self.collisions))

    def positions(self) -> list[float]:
        """Front bumpers, in metres from the leader's starting point."""
        return [self.vehicles.getLanePosition(name) - self._origin for name in self.names]

    def speeds(self) -> list[float]:
        """Metres per second."""
        return [self.vehicles.getSpeed(name) for name in self.names]

    def close(self) -> None:
        """End the simulation, if it still runs."""
        if SumoRoad._current is self:
            SumoRoad._current = None
            self._sumo.close()


def _network(length: float, count: int) -> str:
    box, limit = f"0,0,{length},0", _MOTORWAY_LIMIT if count > 1 else _TOP_SPEED
    lanes = "".join(
        f'<lane id="road_{at}" index="{at}" speed="{limit}" length="{length}" '
        f'shape="0,{3.2 * at} {length},{3.2 * at}"/>'
        for at in range(count)
    )
    incoming = " ".join(f"road_{at}" for at in range(count))
    return f"""<net version="1.20">
        <location netOffset="0,0" projParameter="!" convBoundary="{box}" origBoundary="{box}"/>
        <edge id="road" from="start" to="end">{lanes}</edge>
        <junction id="start" type="dead_end" x="0" y="0" incLanes="" intLanes=""/>
        <junction id="end" type="dead_end" x="{length}" y="0" incLanes="{incoming}" intLanes=""/>
    </net>"""


def _vehicle_types(cars: Sequence[Departure]) -> str:
    plain, types = {"minGap": 0, "maxSpeed": _TOP_SPEED, "speedFactor": 1, "speedDev": 0}, ""
    for place, car in enumerate(cars):
        values = " ".join(f'{key}="{value}"' for key, value in {**plain, **car.kind}.items())
        types += f'<vType id="{place}" length="{car.length}" {values}/>'
    return f"<additional>{types}</additional>"
