"""Finished runs, kept in SQLite as they come, so that no way of ending loses one."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from platoon_mpc.support.errors import InputError, RunError

FORMAT = 1
STORE = "runs.sqlite"

# A run is kept under a digest of all that decides its result. The plan lists the present study's.
_TABLES = f"""
    CREATE TABLE IF NOT EXISTS runs (digest TEXT PRIMARY KEY, figures TEXT, failure TEXT);
    CREATE TEMPORARY TABLE plan (place INTEGER PRIMARY KEY, combination TEXT, digest TEXT);
    PRAGMA user_version = {FORMAT};
"""


class StoredRun(NamedTuple):
    """A run's index into each axis, and its figures or else the reason for its failure."""

    combination: list[int]
    figures: dict[str, Any]
    failure: str


class Store:
    """The runs in one folder."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def plan(self, combination: tuple[int, ...], digest: str) -> None:
        """Add the study's next run."""
        self._database.execute(
            "INSERT INTO plan VALUES (NULL, ?, ?)", (json.dumps(combination), digest)
        )

    def save(self, digest: str, figures: dict[str, Any] | None, failure: str) -> None:
        """Save a run's outcome."""
        self._database.execute(
            "REPLACE INTO runs VALUES (?, ?, ?)", (digest, json.dumps(figures or {}), failure)
        )

    def to_do(self) -> Iterator[tuple[list[int], str]]:
        """The combination and digest of each planned run that still has no outcome."""
        query = """SELECT place, combination, digest FROM plan LEFT JOIN runs USING (digest)
            WHERE place > ? AND failure IS NULL ORDER BY place LIMIT 1"""
        place = 0
        while found := self._database.execute(query, (place,)).fetchone():
            place, combination, digest = found
            yield json.loads(combination), digest

    def rows(self) -> Iterator[StoredRun]:
        """The planned runs that have an outcome, in the study's order."""
        for combination, figures, failure in self._database.execute(
            "SELECT combination, figures, failure FROM plan CROSS JOIN runs USING (digest) "
            "ORDER BY place"
        ):
            yield StoredRun(json.loads(combination), json.loads(figures), failure)

    def done(self) -> int:
        """How many planned runs have an outcome."""
        return self._count("plan JOIN runs USING (digest)")

    def unplanned(self) -> int:
        """How many runs are kept from another study, or from this one before it changed."""
        return self._count("runs WHERE digest NOT IN (SELECT digest FROM plan)")

    def _count(self, source: str) -> int:
        return int(self._database.execute(f"SELECT COUNT(*) FROM {source}").fetchone()[0])


@contextlib.contextmanager
def open_store(folder: Path, afresh: bool) -> Iterator[Store]:
    """The folder's store, locked against other batches. Runs that failed will be tried again."""
    path = folder / STORE
    try:
        database = _opened(path, afresh)
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise InputError(f"another batch is using {folder}; choose another --out") from None
        raise InputError(f"cannot use {path}: {error}; remove it to start again") from None
    try:
        yield Store(database)
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise RunError(f"cannot use {path}: {error}") from None
    finally:
        database.close()


def _opened(path: Path, afresh: bool) -> sqlite3.Connection:
    with contextlib.ExitStack() as on_failure:
        database = sqlite3.connect(path, timeout=0.0, isolation_level=None)
        on_failure.callback(database.close)
        # With the lock held throughout, the log needs no shared memory, as on a network drive.
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT:
            raise InputError(
                f"{path} has format {version}, and this platoon_mpc reads format {FORMAT}; "
                "upgrade it to resume this batch"
            )
        database.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {_TABLES}")
        database.execute("DELETE FROM runs WHERE ? OR failure != ''", (afresh,))
        on_failure.pop_all()
    return database
