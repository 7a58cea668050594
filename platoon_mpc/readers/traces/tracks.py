"""Sort a file's rows into tracks, one for each vehicle, and pick the one that is asked for."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from platoon_mpc.readers.tables.cells import Indices
from platoon_mpc.readers.tables.headings import normalized
from platoon_mpc.readers.traces.layouts import Format
from platoon_mpc.readers.traces.samples import Fields, Samples
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.errors import InputError
from platoon_mpc.support.text import listing, printable
from platoon_mpc.support.types import Array

FRAME_MS = 100.0
# NGSIM numbers frames and vehicles afresh in each period of about 15 minutes. Two periods' frame 0
# can be as little as 11 s apart; with no frames, a minute's absence marks another vehicle.
_ORIGINS_APART_MS = 5e3
_ABSENCE_MS = 6e4
_USUAL_LEADER = {Format.OPENACC: "1", Format.TRAJECTORY: "0", Format.RECORDING: "0"}
# In one vehicle's log, such a column may name what its radar or camera sees.
_TARGET_TITLES = ("trackid", "objectid", "id")


@dataclass(frozen=True)
class RecordedTrack:
    """One vehicle's rows. It is ``number`` of the ``count`` that share its id at its site."""

    samples: Samples
    rows: Indices
    vehicle: str
    site: str
    number: int
    count: int

    def fields(self) -> Fields:
        """Its rows' values by time, with unreadable times last. ``order`` is the file's."""
        rows = self.rows[np.argsort(self.samples.fields["time"][self.rows], kind="stable")]
        return {"order": rows} | {role: of[rows] for role, of in self.samples.fields.items()}


def find_tracks(samples: Samples, leader: LeaderSettings) -> list[RecordedTrack]:
    """The tracks that fit the settings' id, site and track number; at least one."""
    name = samples.name
    if not samples.fields:
        ids = sorted(filter(None, samples.labels["vehicle"].names), key=_in_order)
        if leader.vehicle_id is None or not ids:
            raise InputError(f"{name} has a header but no rows with a time and a speed")
        raise InputError(
            f"{name} has no vehicle {printable(str(leader.vehicle_id))}; give --vehicle-id one "
            f"of {listing(ids)} (`platoon-mpc traces FILE` lists them)"
        )
    tracks = sorted(_tracks(samples), key=lambda track: (track.site, _in_order(track.vehicle)))
    if leader.site is not None:
        sites = sorted({track.site for track in tracks if track.site})
        tracks = [track for track in tracks if normalized(track.site) == normalized(leader.site)]
        if not tracks:
            of_id = "" if leader.vehicle_id is None else " of that id"
            hint = f"give --site one of {listing(sites)}" if sites else "it names none"
            raise InputError(
                f"{name} has no vehicle{of_id} at site {printable(leader.site)}; {hint}"
            )
    if leader.track is not None:
        most = max(track.count for track in tracks)
        if leader.track > most:
            raise InputError(f"{name} has no track {leader.track}; --track can be at most {most}")
        tracks = [track for track in tracks if track.number == leader.track]
    return tracks


def pick_track(samples: Samples, leader: LeaderSettings) -> tuple[RecordedTrack, list[str]]:
    """The one track that the settings name, and notes on the choice."""
    tracks, notes = find_tracks(samples, leader), []
    ids = sorted({track.vehicle for track in tracks}, key=_in_order)
    if leader.vehicle_id is not None and ids == [""]:
        notes.append("--vehicle-id is ignored: the file has no column of ids (see --id-column)")
    if len(ids) > 1:
        usual = _USUAL_LEADER.get(samples.layout.format)
        if usual not in ids:
            raise InputError(
                f"{samples.name} holds the vehicles {listing([name or '(none)' for name in ids])}"
                "; choose with --vehicle-id (`platoon-mpc traces FILE` lists them)"
            )
        tracks = [track for track in tracks if track.vehicle == usual]
        notes.append(f"the file's own leader, vehicle {usual}, leads; --vehicle-id picks another")
    if len(tracks) > 1:
        several_sites = len({track.site for track in tracks}) > 1
        choices = [_choice(track, several_sites) for track in tracks]
        what = (
            f"vehicles with the id {printable(tracks[0].vehicle) or 'left out'}, from different "
            "sites or periods"
        )
        raise InputError(
            f"{samples.name} has {len(tracks)} {'drives' if 'trip' in samples.fields else what}; "
            f"add one of {listing(choices, 12)} (`platoon-mpc traces FILE` describes them)"
        )
    return tracks[0], notes


def selecting_options(track: RecordedTrack, with_site: bool) -> dict[str, str]:
    """The options that tell this track from others of its id."""
    site = {"site": track.site} if with_site else {}
    return {**site, "track": str(track.number)} if track.count > 1 else site


def _choice(track: RecordedTrack, with_site: bool) -> str:
    options = (
        f"--{name} {shlex.quote(value)}"
        for name, value in selecting_options(track, with_site).items()
    )
    return f"{' '.join(options)} ({len(track.rows):,} rows)"


def _in_order(name: str) -> tuple[bool, int, str]:
    return not name.isdigit(), len(name) * name.isdigit(), name


def _tracks(samples: Samples) -> Iterator[RecordedTrack]:
    fields, labels = samples.fields, samples.labels
    if _ids_are_targets(samples):
        samples.notes.append(
            f"the rows run on as one drive, so {samples.layout.title('vehicle')} is taken to name "
            "a sensor's targets; if it names vehicles, choose one with --vehicle-id"
        )
        yield RecordedTrack(samples, np.arange(len(fields["line"])), "", "", 1, 1)
        return
    order = np.argsort(fields["vehicle"], kind="stable")
    ends = np.cumsum(np.bincount(fields["vehicle"]))
    for code, of_id in enumerate(np.split(order, ends[:-1])):
        if not len(of_id):
            continue
        for rows in (
            _split_at_jumps(of_id, fields["site"][of_id], 0) if "site" in fields else [of_id]
        ):
            site = labels["site"].names[fields["site"][rows[0]]] if "site" in fields else ""
            groups = _drives(samples, rows)
            for number, own in enumerate(groups, 1):
                yield RecordedTrack(
                    samples, own, labels["vehicle"].names[code], site, number, len(groups)
                )


def _ids_are_targets(samples: Samples) -> bool:
    """Whether neither the time nor the speed takes any notice when the id changes."""
    layout, fields, leader = samples.layout, samples.fields, samples.leader
    if leader.id_column or leader.vehicle_id is not None or "vehicle" not in layout.places:
        return False
    if normalized(layout.names[layout.places["vehicle"]]) not in _TARGET_TITLES:
        return False
    known = (np.abs(fields["time"]) < 1e20) & (np.abs(fields["speed"]) < 1e20)
    ids, steps = fields["vehicle"][known], np.diff(fields["time"][known])
    switches, jumps = np.diff(ids) != 0, np.abs(np.diff(fields["speed"][known]))
    if not (switches.any() and steps.any()) or steps.min() < 0:
        return False
    if (at_once := switches & (steps == 0)).any():
        # With a row for each target, all rows of one time repeat the vehicle's own speed.
        return not jumps[at_once].any()
    # Vehicles that report in turn come back all the time, and a radar's targets seldom do.
    returns = switches.sum() + 1 - len(np.unique(ids))
    if switches.all() or returns > len(ids) / 5:
        return False
    return all(own[switches].max() <= 3 * own[~switches].max() for own in (steps, jumps + 0.1))


def _drives(samples: Samples, rows: Indices) -> list[Indices]:
    """One id's rows at one site, split into the drives that --track numbers."""
    if "trip" in samples.fields:
        return sorted(_split_at_jumps(rows, samples.fields["trip"][rows], 0), key=min)
    return _periods(samples, rows) if samples.layout.format is Format.NGSIM else [rows]


def _periods(samples: Samples, rows: Indices) -> list[Indices]:
    """The vehicles that share one NGSIM id at one site, the earliest first."""
    fields, layout = samples.fields, samples.layout
    groups = _split_at_jumps(rows, fields["traits"][rows], 0)
    if "epoch" in fields:
        origins = [fields["epoch"][own] - FRAME_MS * fields["time"][own] for own in groups]
        pairs = zip(groups, origins, strict=True)
        groups = [
            part
            for own, origin in pairs
            for part in _split_at_jumps(own, origin, _ORIGINS_APART_MS)
        ]
    elif normalized(layout.names[layout.places["time"]]) == "globaltime":
        groups = [
            part
            for own in groups
            for part in _split_at_jumps(own, fields["time"][own], _ABSENCE_MS)
        ]
    clock = fields.get("epoch", fields["time"])
    return sorted(groups, key=lambda own: np.fmin.reduce(clock[own], initial=np.inf))


def _split_at_jumps(rows: Indices, values: Array, distance: float) -> list[Indices]:
    """Split rows where their sorted values jump by over ``distance``. NaN joins the last part."""
    values = np.where(np.isfinite(values), values, np.nan)
    order = np.argsort(values, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(values[order]) > distance) + 1)
