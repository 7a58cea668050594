"""Run what a study still lacks, and write its table and picture."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from platoon_mpc.readers.roads.reading import road_of
from platoon_mpc.results.output import claim_folder
from platoon_mpc.settings.consistency import warnings_for
from platoon_mpc.settings.no_effect import IdleSettings
from platoon_mpc.sim.advice import run_warnings
from platoon_mpc.sim.guarantee import voiding_choices
from platoon_mpc.studies.batch.job import BatchRun, TraceCache, product_digest
from platoon_mpc.studies.batch.store import STORE, Store, open_store
from platoon_mpc.studies.batch.study import Study
from platoon_mpc.studies.batch.table import TABLE, write_table
from platoon_mpc.studies.batch.workers import Workers
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.progress import ProgressBar
from platoon_mpc.views.saving import save_picture

PICTURE = "results.png"

_NOTES_SHOWN, _SETTINGS_ADVISED = 10, 200
# The table is rewritten as runs end: at most so often in seconds, and for this share of the time.
_TABLE_INTERVAL, _TABLE_SHARE = 1.0, 0.02


@dataclass(frozen=True)
class BatchSummary:
    """Counts of runs. ``done`` includes those that were done before, and the failed."""

    folder: Path
    total: int
    done: int
    failed: int
    collided: int
    first_failure: str
    # Why the guarantee did not hold in the first collision for which that is known.
    guarantee_void: tuple[str, ...] = ()


def run_study(
    study: Study,
    out: Path | None,
    workers: Workers,
    overwrite: bool = False,
    stop: object = False,
    tell: Callable[[str], None] = lambda note: None,
    warn: Callable[[str], None] = lambda warning: None,
) -> BatchSummary:
    """Work until all runs are done or ``stop`` is true. ``tell`` and ``warn`` reach the user."""
    leaders = TraceCache()
    _check_that_some_start(study, leaders)
    resumes = out is not None and (out / STORE).is_file()
    folder = claim_folder(out, overwrite or resumes, (STORE, TABLE, PICTURE))
    with open_store(folder, overwrite) as store:
        batch = _Batch(study, leaders, store, folder, stop)
        reused = batch.plan()
        notes = [*batch.idle.notes(), *_view_notes(study), *batch.notes]
        for lines, show in ((notes, tell), (list(batch.warnings), warn)):
            for line in lines[:_NOTES_SHOWN]:
                show(line)
            if len(lines) > _NOTES_SHOWN:
                tell("there are more of these; `platoon-mpc run` prints all those of one run")
        if stop:
            return BatchSummary(folder, len(study), reused, 0, 0, "")
        if others := store.unplanned():
            tell(
                f"{others:,} earlier runs in {folder} had other settings or code; they stay in "
                f"{STORE}, and are left out of {TABLE}"
            )
        if reused:
            tell(f"{reused:,} of {len(study):,} runs are done already")
        # An earlier picture would pass for that of the new table.
        (folder / PICTURE).unlink(missing_ok=True)
        try:
            batch.work(workers)
        finally:
            batch.write_table()
        save_picture(folder / PICTURE, "studies.batch.picture:draw_study", store, study.axes)
        return batch.summary()


def _view_notes(study: Study) -> list[str]:
    if study.settings.get("view") or any(axis.path.startswith("view.") for axis in study.axes):
        return ["the settings under view have no effect, since a batch shows and records no run"]
    return []


def _check_that_some_start(study: Study, leaders: TraceCache) -> None:
    """A trace that no run can read is the study's fault, as with a typo in a column's name."""
    first = None
    for combination in study.combinations():
        try:
            leaders.motion(study.settings_of(combination))
            return
        except InputError as error:
            first = first or error
    raise first or InputError("the study has no runs")


class _Batch:
    def __init__(
        self, study: Study, leaders: TraceCache, store: Store, folder: Path, stop: object
    ) -> None:
        self._study, self._store, self._folder, self._stop = study, store, folder, stop
        self._leaders = leaders
        self.notes: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self.idle = IdleSettings()
        self._advised: set[int] = set()
        self._table_due = 0.0

    def plan(self) -> int:
        """Check every combination, and list it. Returns how many have figures already."""
        progress, refused = ProgressBar(len(self._study), "runs checked"), 0
        for count, combination in enumerate(self._study.combinations()):
            if self._stop:
                break
            try:
                run = self._run(combination)
                digest = run.digest()
                self._note(run)
            except InputError as error:
                digest, refused = hashlib.sha256(ascii(error).encode()).hexdigest(), refused + 1
                self._store.save(digest, None, str(error))
            self._store.plan(combination, digest)
            progress.update(count)
        progress.close()
        return self._store.done() - refused

    def work(self, workers: Workers) -> None:
        done, total = self._store.done(), len(self._study)
        if done == total:
            return
        progress = ProgressBar(total, "runs")
        to_do = ((digest, self._run(combination)) for combination, digest in self._store.to_do())
        try:
            with workers.started(total - done) as pool:
                for finished in pool.run(to_do):
                    if finished:
                        self._store.save(
                            finished.label, *finished.value or (None, finished.failure)
                        )
                        done += 1
                        if time.monotonic() > self._table_due:
                            self.write_table()
                    if self._stop:
                        break
                    progress.update(done, "" if pool.size else "waiting for workers")
        finally:
            progress.close()

    def write_table(self) -> None:
        began = time.monotonic()
        write_table(self._store, self._study.axes, self._folder / TABLE)
        self._table_due = began + max(_TABLE_INTERVAL, (time.monotonic() - began) / _TABLE_SHARE)

    def summary(self) -> BatchSummary:
        failed, collided, first, void = 0, 0, "", None
        for row in self._store.rows():
            failed, first = failed + bool(row.failure), first or row.failure
            if row.figures.get("collisions"):
                collided, void = collided + 1, void or row.figures.get("guarantee_void")
        counts = len(self._study), self._store.done(), failed, collided
        return BatchSummary(self._folder, *counts, first, tuple(void or ()))

    def _note(self, run: BatchRun) -> None:
        """Keep what `run` would say. Advice on spacing takes time, so only so many runs get it."""
        settings, motion = run.settings, run.motion
        self.idle.add(settings, motion.last_step * settings.control.period)
        if len(self.notes) <= _NOTES_SHOWN:
            self.notes.update(dict.fromkeys(motion.notes))
        key = hash(repr(replace(settings, faults=replace(settings.faults, seed=0))))
        if len(self.warnings) > _NOTES_SHOWN or key in self._advised:
            return
        self._advised.add(key)
        advise = run_warnings if len(self._advised) <= _SETTINGS_ADVISED else voiding_choices
        found = *warnings_for(settings), *advise(settings, motion.speed, False)
        self.warnings.update(dict.fromkeys(found))

    def _run(self, combination: Sequence[int]) -> BatchRun:
        settings = self._study.settings_of(combination)
        controller = self._study.controller_of(combination)
        motion = self._leaders.motion(settings)
        return BatchRun(settings, motion, controller, product_digest(), road_of(settings))
