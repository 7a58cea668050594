"""Made-up runs, most in open traffic, with no controllers."""

import numpy as np

from platoon_mpc.control.messages import Decision, Status
from platoon_mpc.results.lane import Manoeuvre, Occupant, Role
from platoon_mpc.results.log import ROW, Body, Log
from platoon_mpc.results.recording import Recording
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.settings.schema import all_vehicles

EVENTS = [
    {"time": 1, "kind": "cut_in", "vehicle": 90, "ahead_of": 2, "gap": 6, "length": 12},
    {"time": 2, "kind": "cut_out", "vehicle": 90},
    {"time": 2, "kind": "join", "vehicle": 11, "gap": 25},
    {"time": 2.5, "kind": "leave", "vehicle": 1},
    {"time": 3.5, "kind": "split", "vehicle": 11},
]


def log_of(position, speed, period, lengths=5.0, desired=30.0, drag=0.0, resistance=0.0):
    """A platoon's log, from positions and speeds by [step, vehicle]."""
    rows, count = np.zeros(position.shape, ROW), position.shape[1]
    rows["vehicle"], rows["position"], rows["speed"] = np.arange(count), position, speed
    rows["spacing_error"] = -np.diff(position, axis=1, prepend=np.nan) - desired
    sizes = enumerate(np.broadcast_to(lengths, count))
    return Log(period, [Body(*own, drag, resistance) for own in sizes], rows.ravel())


def with_events(events, followers=({}, {}, {"driver": "human"}), **options):
    config = {"preset": "cars", "platoon": {"followers": list(followers)}, "events": events}
    return load_settings(config, **options)


def record(settings, steps):
    """Each step lists (id, position, speed, role) front to back, the leader first."""
    cars = {car.id: car for car in all_vehicles(settings)}
    run = Recording(settings, len(steps) - 1)
    for rows in steps:
        ids, position, speed, roles = zip(*rows, strict=True)
        decisions = [
            Decision(0.0, Status.OPTIMAL, np.empty(0), alone=not ahead.has_radio, messages=1)
            for ahead in roles[:-1]
        ]
        lane = [Occupant(cars[own], role) for own, role in zip(ids[1:], roles[1:], strict=True)]
        run.append(position, speed, 0.0, decisions, lane)
    return run


def cruise(**options):
    """Four seconds at 20 m/s in which EVENTS happen. The last split is left unfinished."""
    steps = []
    for step in range(41):
        rows = [(0, 0, Role.HEAD)]
        rows += [(1, -30, Role.LEAVING if step >= 25 else Role.MEMBER)] * (step < 30)
        rows += [(90, -42, Role.STRANGER)] * (10 <= step < 20)
        rows += [(2, -60, Role.MEMBER), (3, -90, Role.HUMAN)]
        rows += [(11, -120, Role.HEAD if step >= 35 else Role.JOINING)] * (step >= 20)
        steps.append([(own, start + 2.0 * step, 20.0, role) for own, start, role in rows])
    run = record(with_events(EVENTS, **options), steps)
    run.manoeuvres += [
        Manoeuvre("leave", 1, 2.5, 3.0, "completed"),
        Manoeuvre("join", 11, 2.0, 3.4, "completed"),
        Manoeuvre("split", 11, 3.5),
    ]
    return run
