"""The vehicles' speeds in a recording.mcap, which `--record` writes."""

import dataclasses
import io
import json
import struct
from collections.abc import Iterator
from typing import Any

from platoon_mpc.readers.tables.input_file import ALWAYS_UNPACKED, MAX_PACKING, InputFile
from platoon_mpc.readers.tables.table import ConvertedTable, CutShortError, Row
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.packages import require_packages

MAGIC = b"\x89MCAP0\r\n"
MAX_CHUNK = 100_000_000
_STATE = "platoon_mpc/msg/VehicleState"
_INSTEAD = "give the run's trajectory.csv instead"


class McapRecording(ConvertedTable):
    """A row for each VehicleState, whose line is its number among all messages."""

    def __init__(self, file: InputFile, repair: bool) -> None:
        super().__init__(file.name, ["time_s", "speed_mps", "vehicle", "trip"])
        try:
            require_packages(f"reading {file.name}", "mcap.stream_reader")
        except InputError as error:
            raise InputError(f"{error}; or {_INSTEAD}") from None
        self._file, self._repair = file, repair

    def rows(self) -> Iterator[Row]:
        """The states. With ``repair``, those before the place where the file is damaged."""
        return self.until_cut(self._states(self._lockstep_period()), self._repair)

    def _lockstep_period(self) -> float | None:
        """In lockstep the stamps tell how fast the host computed, so steps are counted instead."""
        from mcap.records import Metadata

        for record in self._records(unpacked=False):
            if isinstance(record, Metadata) and record.name == "platoon_mpc":
                try:
                    settings = json.loads(record.metadata["settings"])
                    period = float(settings["control"]["period"])
                    return period if settings["run"]["lockstep"] else None
                except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
                    raise InputError(f"{self.name} holds damaged settings; {_INSTEAD}") from None
        raise InputError(
            f"{self.name} is MCAP, but `--record` did not write it; export the speed from it "
            "to a CSV of time_s,speed_mps"
        )

    def _states(self, period: float | None) -> Iterator[Row]:
        from mcap.records import Channel, Message, Schema

        schemas, channels, count, start = set(), set(), 0, None
        for record in self._records(unpacked=True):
            if isinstance(record, Schema) and record.name == _STATE:
                schemas.add(record.id)
            elif isinstance(record, Channel) and record.schema_id in schemas:
                channels.add(record.id)
            elif isinstance(record, Message):
                count += 1
                if record.channel_id in channels:
                    try:
                        stamp, run, vehicle, tick, speed = _decoded(record.data)
                    except struct.error:
                        raise CutShortError(f"{self.name} is damaged at message {count}") from None
                    start = stamp if start is None else start
                    time = (stamp - start) / 1e9 if period is None else tick * period
                    yield Row(count, [f"{time:.9f}", repr(speed), str(vehicle), str(run)])
        if start is None:
            raise InputError(f"{self.name} holds no vehicle's state; {_INSTEAD}")

    def _records(self, unpacked: bool) -> Iterator[Any]:
        """The records before the index, which a killed run never wrote and is not needed."""
        from mcap.records import Chunk, DataEnd
        from mcap.stream_reader import StreamReader, breakup_chunk

        with self._file.binary(shown=unpacked) as stream:
            packed = total = 0
            try:
                for record in StreamReader(stream, emit_chunks=True, validate_crcs=True).records:
                    if isinstance(record, DataEnd):
                        return
                    if not isinstance(record, Chunk):
                        yield record
                    elif unpacked:
                        packed, total = packed + len(record.data), total + record.uncompressed_size
                        most = max(MAX_PACKING * packed, ALWAYS_UNPACKED)
                        if record.uncompressed_size > MAX_CHUNK or total > most:
                            raise InputError(f"{self.name} unpacks to far more than a recording")
                        yield from breakup_chunk(_unpacked(record), validate_crc=True)
            except InputError:
                raise
            except Exception:
                # The library and its decompressors each have errors of their own.
                raise CutShortError(f"{self.name} is damaged or cut short") from None


def _unpacked(chunk: Any) -> Any:
    """The chunk without compression. The library would unpack it however large it became."""
    data = io.BytesIO(chunk.data)
    stream: Any = data
    if chunk.compression == "zstd":
        import zstandard

        stream = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True)
    elif chunk.compression == "lz4":
        import lz4.frame

        stream = lz4.frame.open(data)
    return dataclasses.replace(chunk, compression="", data=stream.read(chunk.uncompressed_size))


def _decoded(cdr: bytes) -> tuple[int, int, int, int, float]:
    """A VehicleState's stamp in ns, run, vehicle, tick and speed."""
    order, body = "<" if cdr[1:2] == b"\1" else ">", cdr[4:]
    seconds, nanoseconds, frame_length = struct.unpack_from(f"{order}iII", body)
    # CDR aligns each number to its own size.
    ids_at = (12 + frame_length + 3) // 4 * 4
    run, vehicle, tick = struct.unpack_from(f"{order}3I", body, ids_at)
    _, speed = struct.unpack_from(f"{order}2d", body, (ids_at + 12 + 7) // 8 * 8)
    return 10**9 * seconds + nanoseconds, run, vehicle, tick, speed
