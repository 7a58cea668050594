"""Read a recorded trace from any of the files that docs/traces.md describes."""

import dataclasses

from platoon_mpc.readers.trace import Trace
from platoon_mpc.readers.traces.cleaning import track_trace
from platoon_mpc.readers.traces.opening import open_table
from platoon_mpc.readers.traces.samples import Samples
from platoon_mpc.readers.traces.tracks import pick_track
from platoon_mpc.settings.leader import LeaderSettings
from platoon_mpc.support.errors import InputError


def read_trace(leader: LeaderSettings) -> Trace:
    """The trace in the file ``leader.source``. Raises ``InputError``."""
    samples = read_samples(leader)
    track, notes = pick_track(samples, leader)
    trace = track_trace(track, leader)
    return dataclasses.replace(trace, notes=(*samples.notes, *notes, *trace.notes))


def read_samples(leader: LeaderSettings) -> Samples:
    """The file's rows, or only those of ``leader.vehicle_id``."""
    try:
        return Samples(*open_table(leader), leader)
    except OSError as error:
        raise InputError(f"cannot read the leader {leader.source}: {error.strerror}") from None
