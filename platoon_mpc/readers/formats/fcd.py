"""The vehicles in SUMO's floating car data, which `sumo --fcd-output` writes as XML."""

import re
from collections.abc import Iterator

from platoon_mpc.readers.formats.xml_elements import elements
from platoon_mpc.readers.tables.input_file import InputFile
from platoon_mpc.readers.tables.table import ConvertedTable, Row
from platoon_mpc.support.errors import InputError

# With --human-readable-time: days if there are any, hours, minutes and seconds.
_CLOCK = re.compile(r"(?:(\d{1,5}):)?(\d\d):(\d\d):(\d\d(?:\.\d+)?)")


class FcdFile(ConvertedTable):
    """A row for each vehicle of each timestep. With ``repair``, it may be cut short."""

    def __init__(self, file: InputFile, repair: bool) -> None:
        super().__init__(file.name, ["time_s", "speed_mps", "vehicle", "lane"])
        self._file, self._repair = file, repair

    def rows(self) -> Iterator[Row]:
        """The vehicles, as the file is parsed."""
        return self.until_cut(self._vehicles(), self._repair)

    def _vehicles(self) -> Iterator[Row]:
        has_vehicles = has_slope = False
        for vehicle in (each for each in elements(self._file) if each.name == "vehicle"):
            own, step = vehicle.attributes, vehicle.parent
            if not (step and step.name == "timestep" and own.get("id")):
                raise self.error(vehicle.line, "a vehicle has no id, or stands outside a timestep")
            if "speed" not in own and not has_vehicles:
                raise self.error(
                    vehicle.line, "a vehicle has no speed; add it to SUMO's fcd-output.attributes"
                )
            if not has_slope and own.get("slope", "").strip("-0."):
                has_slope = True
                self.notes.append("the slope is ignored; --grade gives the whole road one grade")
            has_vehicles = True
            time = _seconds(step.attributes.get("time", ""))
            yield Row(vehicle.line, [time, own.get("speed", ""), own["id"], own.get("lane", "")])
        if not has_vehicles:
            raise InputError(f"{self.name} is SUMO's floating car data, but holds no vehicle")


def _seconds(time: str) -> str:
    if not (clock := _CLOCK.fullmatch(time)):
        return time
    days, hours, minutes, seconds = map(float, clock.groups("0"))
    return f"{((24 * days + hours) * 60 + minutes) * 60 + seconds:.6f}"
