"""Read a file's text as a stream, whatever its encoding and compression."""

import codecs
import contextlib
import importlib
import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from platoon_mpc.readers import reporting
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.packages import require_packages
from platoon_mpc.support.text import encoding_of

LARGE_FILE = 8_000_000
LONGEST_LINE = 1_000_000
# A recorded drive packs to about a tenth. Only a small file may pack far better.
MAX_PACKING = 200
ALWAYS_UNPACKED = 20_000_000
# By name, since Python may be built without some of these modules.
_UNPACKERS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ": "lzma",
    **{b"BZh%d1AY" % level: "bz2" for level in range(1, 10)},
}
_LEGACY = "platoon_mpc.legacy"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    # Digits and separators are the same in every code page, so a wrong one only garbles names.
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)


class InputFile:
    """A file that can be read many times. ``start`` is its first bytes, unpacked."""

    def __init__(self, path: Path) -> None:
        self.name, self._path, self._size = str(path), path, path.stat().st_size
        with path.open("rb") as file:
            mark = file.read(8)
        self._unpacker = next((by for key, by in _UNPACKERS.items() if mark.startswith(key)), "")
        self.packed = bool(self._unpacker)
        if self.packed:
            require_packages(f"unpacking {path}", self._unpacker)
        self.large = self._size * (10 if self.packed else 1) > LARGE_FILE
        with self.binary(shown=False) as stream:
            self.start = stream.read(512)

    @contextlib.contextmanager
    def text(self, shown: bool = False) -> Iterator[io.TextIOWrapper]:
        """The text from its start. With ``shown``, a large file shows its progress."""
        encoding = encoding_of(self.start)
        errors = _LEGACY if encoding == "utf-8-sig" else "replace"
        with self.binary(shown) as stream, io.TextIOWrapper(stream, encoding, errors) as text:
            yield text

    def lines(self, longest: int = LONGEST_LINE) -> Iterator[tuple[int, str]]:
        """Every line, and its number from 1."""
        with self.text(shown=True) as text:
            for number, line in enumerate(iter(lambda: text.readline(longest), ""), 1):
                if len(line) == longest:
                    raise InputError(f"{self.name}, line {number}: over {longest:,} characters")
                yield number, line

    @contextlib.contextmanager
    def binary(self, shown: bool) -> Iterator[io.BufferedReader]:
        """The unpacked bytes from their start."""
        megabytes = self._size / 1e6 if shown and self.large else 0
        with self._path.open("rb") as file, reporting.progress(megabytes, "MB") as update:

            def check(count: int) -> None:
                if self.packed and count > max(MAX_PACKING * file.tell(), ALWAYS_UNPACKED):
                    raise InputError(
                        f"{self.name} unpacks to over {MAX_PACKING} times its size; "
                        "if it is a trace, unpack it first"
                    )
                update(file.tell() / 1e6)

            yield io.BufferedReader(_Content(file, self._unpacker, check))


class _Content(io.RawIOBase):
    """A file's unpacked bytes. It reports how many it has given."""

    def __init__(
        self, file: io.BufferedReader, unpacker: str, report: Callable[[int], None]
    ) -> None:
        self._stream = importlib.import_module(unpacker).open(file) if unpacker else file
        self._file, self._report, self._count = file, report, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count: int = self._stream.readinto(buffer)
        except Exception:
            # Each library has its own errors for a damaged file.
            if self._stream is self._file:
                raise
            raise InputError(
                f"cannot unpack {self._file.name}: it is damaged or cut short"
            ) from None
        self._count += count
        self._report(self._count)
        return count
