"""Keep downloads between runs. A file's name holds its checksum, so that damage shows."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from platoon_mpc.readers import reporting
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.files import lock

_CHECKSUM_DIGITS = 16
_BLOCK_BYTES = 1 << 20


def cache_folder() -> Path:
    """Where the XDG base directory specification puts it. It need not exist yet."""
    base = os.environ.get("XDG_CACHE_HOME", "")
    if not os.path.isabs(base):
        base = os.path.expanduser("~/.cache")
    return Path(base).absolute() / "platoon_mpc" / "ngsim"


def cached(name: str, download: Callable[[], bytes]) -> Path:
    """A sound copy of ``name``. Of all the processes that lack it, only one calls ``download``."""
    folder = cache_folder()
    try:
        if found := _sound_copy(folder, name):
            return found
        folder.mkdir(parents=True, exist_ok=True)
        with open(folder / f".{name}.lock", "a") as file:
            if not lock(file, wait=False):
                reporting.note("another run is downloading the same vehicle; waiting for it")
                lock(file, wait=True)
            return _sound_copy(folder, name) or _renewed(folder, name, download)
    except OSError as error:
        raise InputError(
            f"cannot keep the download in {folder}: {error.strerror}; set XDG_CACHE_HOME to a "
            "folder that can be written to"
        ) from None


def _copies(folder: Path, name: str) -> list[Path]:
    return sorted(folder.glob(f"{name}.{'[0-9a-f]' * _CHECKSUM_DIGITS}.csv"))


def _sound_copy(folder: Path, name: str) -> Path | None:
    for path in _copies(folder, name):
        with contextlib.suppress(OSError):
            if path.name == _checked_name(name, path):
                return path
    return None


def _checked_name(name: str, path: Path) -> str:
    checksum = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            checksum.update(block)
    return f"{name}.{checksum.hexdigest()[:_CHECKSUM_DIGITS]}.csv"


def _renewed(folder: Path, name: str, download: Callable[[], bytes]) -> Path:
    damaged = _copies(folder, name)
    for path in damaged:
        reporting.note(f"{path} is damaged: it has changed since it was downloaded")
    partial = folder / f".{name}.partial"
    try:
        partial.write_bytes(download())
        whole = partial.replace(folder / _checked_name(name, partial))
    finally:
        partial.unlink(missing_ok=True)
    for path in set(damaged) - {whole}:
        path.unlink(missing_ok=True)
    return whole
