"""One run of a batch: all that it needs, its digest, and the figures that it gives."""

import dataclasses
import functools
import hashlib
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platoon_mpc.leader.motion import LeaderMotion, leader_motion, recorded_motion
from platoon_mpc.model.road import Road
from platoon_mpc.readers.ngsim.i80 import read_i80
from platoon_mpc.readers.roads.reading import road_given
from platoon_mpc.readers.trace import Trace
from platoon_mpc.readers.traces.reading import read_trace
from platoon_mpc.results.optimality import check_optimality
from platoon_mpc.results.output import save_numbers
from platoon_mpc.results.saved_run import load_run
from platoon_mpc.results.summary import controller_failure
from platoon_mpc.settings.leader import BUILT_IN, I80, LeaderSettings
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.studies.batch.code_bundle import CodeBundle
from platoon_mpc.support.errors import InputError, RunError

_TRACES_KEPT = 256


@dataclass(frozen=True)
class BatchRun:
    """It carries the leader's motion, the road and any controller, so a worker needs no file."""

    settings: Settings
    motion: LeaderMotion
    controller: CodeBundle | None
    product: str
    road: Road | None = None

    def digest(self) -> str:
        """The same for two runs only if they give the same figures."""
        code = self.controller and self.controller.digest
        digest = hashlib.sha256(ascii((self.settings, code, self.product)).encode())
        digest.update(self.motion.speed.tobytes() + self.motion.acceleration.tobytes())
        if self.road is not None:
            digest.update(self.road.table.tobytes() + ascii(self.road.stops).encode())
        return digest.hexdigest()

    def __call__(self) -> tuple[dict[str, Any], str]:
        """The figures of summary.json and metrics.json by dotted name, and any failure."""
        with road_given(self.road):
            return self._figures()

    def _figures(self) -> tuple[dict[str, Any], str]:
        if self.product != product_digest():
            raise RunError("its worker has another version of platoon_mpc; install the same there")
        settings = self.settings
        if self.controller:
            loaded = self.controller.load(settings.control.controller_timeout)
            control = dataclasses.replace(settings.control, controller=loaded)
            settings = dataclasses.replace(settings, control=control)
        run = simulate(settings, self.motion)
        optimal = check_optimality(run) if settings.run.check_optimality else None
        # By way of the files, so that the figures are those of `run` and `report` to the last bit.
        with tempfile.TemporaryDirectory(prefix="platoon_mpc_") as folder:
            summary = save_numbers(run, Path(folder), optimal)
            figures = {**load_run(Path(folder), "").figures(), **summary}
        del figures["settings"], figures["format"]
        return dict(_flattened(figures)), controller_failure(summary)


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


@functools.cache
def product_digest() -> str:
    """Changes with the code that makes the figures."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for layer in ("model", "settings", "control", "readers", "leader", "results", "sim"):
        for source in sorted((package / layer).rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


class TraceCache:
    """Reads each trace once."""

    def __init__(self) -> None:
        self._traces: dict[LeaderSettings, Trace | str] = {}

    def motion(self, settings: Settings) -> LeaderMotion:
        """Raises ``InputError`` for a trace that cannot be had."""
        if settings.leader.source in BUILT_IN:
            return leader_motion(settings)
        if settings.leader not in self._traces:
            if len(self._traces) >= _TRACES_KEPT:
                self._traces.popitem()
            self._traces[settings.leader] = self._read(settings)
        trace = self._traces[settings.leader]
        if isinstance(trace, str):
            raise InputError(trace)
        return recorded_motion(trace, settings)

    def _read(self, settings: Settings) -> Trace | str:
        source = settings.leader.source
        try:
            return read_i80(settings) if source == I80 else read_trace(settings.leader)
        except (InputError, RunError) as error:
            return str(error)
