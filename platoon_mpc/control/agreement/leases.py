"""Limits on braking that run out, and the times that all parts of the protocol keep to."""

import math
from typing import NamedTuple

from platoon_mpc.control.safety.assumptions import STRONGEST_PUSH

# Seconds for a car. A lease is this long at the leader, and a little shorter at each hop.
LEASE = 30.0
# A follower with less than this left of its lease drops back, which takes the second time.
NOTICE, DROPPING_BACK = 23.0, 18.0
# No member limits its brakes to less, in m/s², since they must stop it on any downhill.
GENTLEST_LIMIT = STRONGEST_PUSH + 0.5
# A vehicle is bound by at most this many leases at once.
MOST_LEASES = 2


class Lease(NamedTuple):
    """At most ``limit`` m/s² of braking in every step before ``until``."""

    limit: float
    until: int


# The tightest comes first, and each later one outlasts it.
Leases = tuple[Lease, ...]


def running(leases: Leases, step: int, *more: Lease) -> Leases:
    """Those of them all that are in force in this step, and that no other makes needless."""
    kept: list[Lease] = []
    for lease in sorted((*leases, *more), key=lambda each: (each.limit, -each.until)):
        if lease.until > (kept[-1].until if kept else step):
            kept.append(lease)
    return tuple(kept)


def limit_in(leases: Leases, step: int, usual: float = math.inf) -> float:
    """The limit in this step, which is ``usual`` once all leases have run out."""
    return min(next((each.limit for each in leases if step < each.until), usual), usual)
