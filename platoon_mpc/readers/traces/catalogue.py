"""Describe every vehicle of a file, so that a user can find a leader."""

import dataclasses
import math
from collections import Counter
from dataclasses import dataclass

from platoon_mpc.readers import reporting
from platoon_mpc.readers.trace import Trace, TraceError
from platoon_mpc.readers.traces.cleaning import track_trace
from platoon_mpc.readers.traces.reading import read_samples
from platoon_mpc.readers.traces.tracks import RecordedTrack, find_tracks, selecting_options
from platoon_mpc.settings.leader import LeaderSettings

_MANY_TRACKS = 1000


@dataclass(frozen=True)
class VehicleSummary:
    """One vehicle. ``options`` pick it; ``fault`` is why they alone do not replay it."""

    vehicle: str
    site: str
    track: int
    lanes: tuple[str, ...]
    options: dict[str, str]
    duration: float = math.nan
    min_speed: float = math.nan
    max_speed: float = math.nan
    peak_acceleration: float = math.nan
    notes: tuple[str, ...] = ()
    fault: TraceError | None = None


def list_vehicles(leader: LeaderSettings) -> tuple[list[VehicleSummary], list[str]]:
    """The vehicles that fit the settings, by site, id and time, and notes on the whole file."""
    samples = read_samples(leader)
    tracks = find_tracks(samples, leader)
    sites = Counter(vehicle for vehicle, _ in {(track.vehicle, track.site) for track in tracks})
    entries = []
    with reporting.progress(len(tracks) * (len(tracks) > _MANY_TRACKS), "vehicles") as update:
        for done, track in enumerate(tracks):
            entries.append(_entry(track, leader, sites[track.vehicle] > 1))
            update(done)
    return entries, samples.notes


def _entry(track: RecordedTrack, leader: LeaderSettings, with_site: bool) -> VehicleSummary:
    lanes = track.fields()["lane"].tolist() if "lane" in track.samples.fields else []
    names = track.samples.labels["lane"].names
    visited = tuple(names[code] for code in dict.fromkeys(lanes) if names[code])
    entry = VehicleSummary(
        track.vehicle, track.site, track.number, visited, selecting_options(track, with_site)
    )
    try:
        return _with_figures(entry, track_trace(track, leader))
    except TraceError as fault:
        entry = dataclasses.replace(entry, fault=fault)
    try:
        lenient = dataclasses.replace(leader, repair=True, max_gap=math.inf)
        return dataclasses.replace(_with_figures(entry, track_trace(track, lenient)), notes=())
    except TraceError:
        return entry


def _with_figures(entry: VehicleSummary, trace: Trace) -> VehicleSummary:
    return dataclasses.replace(
        entry,
        duration=float(trace.time[-1]),
        min_speed=float(trace.speed.min()),
        max_speed=float(trace.speed.max()),
        peak_acceleration=trace.peak_acceleration,
        notes=trace.notes,
    )
