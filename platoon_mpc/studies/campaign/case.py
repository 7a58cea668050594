"""Turn choices into settings and a world that keep within the guarantee's assumptions."""

import math
from collections.abc import Sequence
from typing import Any

from platoon_mpc.studies.campaign.required_gaps import RequiredGaps
from platoon_mpc.studies.campaign.roads import drawn_road
from platoon_mpc.studies.campaign.sizes import SIZES
from platoon_mpc.studies.campaign.space import (
    FASTEST_GRADE_CHANGE,
    STEEPEST_GRADE,
    Choices,
    in_effect,
)
from platoon_mpc.studies.campaign.world import GRAVITY, Hill, TrueBody, TrueWorld, ticks

# A car's, in metres.
MARGIN = 0.5
# After a cut-in the guarantee holds again from this many seconds on, and sooner for a vehicle
# under this length.
_SECONDS_TO_REGAIN, _SMALL_CAR = 30.0, 3.5
# The events that bring a vehicle with no radio.
STRANGERS = ("cut_in", "r157", "human")
# Those that bring a vehicle with a controller.
JOINERS = ("join", "enter_behind")

_SPEED_LIMIT = 36.0
_SPARE_THROTTLE = 0.2
_HOP_ACCELERATION = 2.0
# Only the power and the drag per kg matter, so every vehicle is said to have this mass.
_MASS, _AIR_DENSITY = 10_000.0, 1.188
# Seconds that followers get to roll up, beyond the time that their hardest stop takes.
_ROLLING_UP = 3.0
# And those that limited brakes may take longer on a downhill.
_STOPPING_GENTLY = 20.0


class Case:
    """One run's vehicles, road and timetable. Vehicles are named by place; the leader's is 0."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices = in_effect(choices)
        self.size = size = SIZES[choices["size"]]
        self.margin, speed_limit = MARGIN * size.distance, _SPEED_LIMIT * size.speed
        self._speed_limit, self._overshoot = speed_limit, 3.0 * size.speed
        self.places = range(1, choices["followers"] + 1)
        # The vehicle that an event brings comes last in every list, wherever it drives.
        self.newcomer, self.event = len(self.places) + 1, choices["event"]
        self.host = min(choices["event_place"], len(self.places) - (self.event == "leave"))
        self.host = {"human": 1, "join_at_tail": self.places[-1]}.get(self.event, self.host)
        driven = [*self.places, *[self.newcomer] * (self.event in JOINERS)]

        def of_each(name: str) -> dict[int, float]:
            return {place: choices[f"{name}_{(place - 1) % 3 + 1}"] for place in driven}

        self.brakes, lengths = of_each("brake"), of_each("length")
        lengths[self.newcomer] = choices["visitor_length"]
        self.dead_times = {place: round(time, 2) for place, time in of_each("dead_time").items()}
        self.lags = {own: max(choices["lag"] + x, 0.0) for own, x in of_each("added_lag").items()}
        lag_factor = 1.0 + choices["lag_error"] * choices["lag_tolerance"]
        truth = (
            choices["drag"] * choices["drag_factor"],
            choices["rolling"] * choices["rolling_factor"],
            GRAVITY,
            choices["power"] or math.inf,
        )
        # A stranger copies the leader's commands, and could not keep clear of a harder stop.
        leader = TrueBody(choices["length_0"], climbing=GRAVITY * (self.event not in STRANGERS))
        self.bodies = [leader] + [
            TrueBody(lengths[place], lag_factor * self.lags[place], *truth) for place in driven
        ]
        if self.event in STRANGERS:
            self.bodies.append(TrueBody(lengths[self.newcomer]))
        longest = max(body.length for body in self.bodies[: self.newcomer])
        self.spacing = longest + choices["standstill_gap"]
        self.start_speed = min(max(choices["speed"] + choices["closing_speed"], 0.0), speed_limit)
        self.hill = self._hill()
        self.road = drawn_road(choices, self.hill, self.start_speed * choices["stop_at"])
        # An engine must be able to hold the starting speed.
        holding = self._most_loss(self.start_speed) + GRAVITY * self.road.highest
        self.max_accel = max(choices["max_accel"], holding + _SPARE_THROTTLE)
        # A hill and drag add to the brakes of a follower, and it is a vehicle ahead too.
        ahead = driven if self.event in JOINERS else self.places[:-1]
        followed = [self.brakes[place] + self._most_loss(speed_limit) for place in ahead]
        self.assumed_brake = max([choices["assumed_brake"], choices["hard_braking"], *followed])
        self._surge_from = max(choices["stop_at"] - choices["surge_for"], 0.0)
        surged = choices["speed"] + choices["surge"] * (choices["stop_at"] - self._surge_from)
        fastest = max(surged, choices["speed"], self.start_speed)
        self._top_speed = min(fastest + self._overshoot, speed_limit)
        braking = choices["stop_strength"] * self.assumed_brake
        self._stop_takes = max(surged, 0.0) / min(braking, choices["agreed_braking"] or braking)

    def fault_window(self, fault: str, place: int | None = None) -> tuple[float, float]:
        """When this fault begins and ends, in seconds. Both are 0 if it spares this follower."""
        choices = self.choices
        victim = {"first": self.places[0], "last": self.places[-1]}.get(choices["victim"], place)
        duration = choices[f"{fault}_for"]
        if not duration or place not in (None, victim):
            return 0.0, 0.0
        share = {"braking": 0.0, "halfway": 0.5, "standstill": 1.0}.get(choices[f"{fault}_near"])
        if share is None:
            landmark = choices["event_at"] if choices[f"{fault}_near"] == "event" else 0.0
        else:
            landmark = choices["stop_at"] + share * self._stop_takes
        start = landmark + choices[f"{fault}_offset"]
        if choices[f"{fault}_edge"] == "ends":
            start -= duration
        return max(start, 0.0), max(start + duration, 0.0)

    def settings(self) -> dict[str, Any]:
        """What the controllers and the radio are told, in the shape of a settings file."""
        choices = self.choices

        def chosen(*names: str) -> dict[str, Any]:
            return {name: choices[name] for name in names}

        shared = {"max_accel": self.max_accel, **chosen("reaction", "drag", "rolling")}
        if choices["power"]:
            shared |= {"mass": _MASS, "power": _MASS * choices["power"]}
        if choices["drafts"]:
            shared |= {"mass": _MASS, "drag_area": 2.0 * _MASS * choices["drag"] / _AIR_DENSITY}
        errors = () if self.road.map is None else ("map_grade_error", "map_position_error")
        cuts = [(place, *self.fault_window("cut", place)) for place in self.places]
        cuts += self._outages()
        start, end = self.fault_window("interference")
        vehicles = [
            {"length": self.bodies[place].length, "max_brake": brake, **shared}
            | {"lag": self.lags[place], "dead_time": self.dead_times[place]}
            for place, brake in self.brakes.items()
        ]
        joining = {"time": 0, "kind": "join", "vehicle": self.newcomer}
        joining |= {"ahead_of": self.host} if self.event == "join" else {}
        return {
            "preset": choices["preset"],
            "platoon": {
                "followers": vehicles[: len(self.places)],
                "leader_length": self.bodies[0].length,
                "spacing": self.spacing,
                "max_speed": self._speed_limit,
                **({"min_speed": 0.0} if self.size.speed < 0.5 else {}),
                **chosen("headway", "lag"),
            },
            "control": chosen("method", "period", "horizon", "offset_free", "comfort"),
            "events": [joining | joiner for joiner in vehicles[len(self.places) :]],
            "start": {"speed": self.start_speed},
            "safety": {
                "assumed_brake": self.assumed_brake,
                "margin": self.margin,
                **self._agreement(),
                **chosen("distance", "fallback_headway", "lag_tolerance", *errors),
            },
            "faults": {
                "start": start,
                "end": end or None,
                "cuts": [{"vehicle": own, "start": on, "end": off} for own, on, off in cuts if off],
                **chosen("seed", "loss", "burst", "delay", "jitter", "range_noise", "speed_noise"),
                # The controllers are not told of these, but whoever places a vehicle is.
                **chosen("grade", "drag_factor", "rolling_factor"),
            },
        }

    def world(
        self, assumed_brake: float, latency: float, spacings: Sequence[float] = ()
    ) -> TrueWorld:
        """The vehicles on the starting line, with all of the leader's commands filled in.

        ``assumed_brake`` and ``latency`` are those that the controllers were configured with.
        Without ``spacings``, each follower has the least room that the guarantee assumes.
        """
        choices, starts = self.choices, [(0.0, self.start_speed)]
        required_gaps = RequiredGaps(self, assumed_brake, latency)
        for place in reversed(self.places):
            ahead_speed = self.start_speed if place > 1 else choices["speed"]
            position = starts[0][0]
            if spacings:
                gap = spacings[place - 1] - self.bodies[place - 1].length
            elif self.event == "r157":
                gap = choices["standstill_gap"] + choices["headway"] * self.start_speed
            else:
                gap = required_gaps.at_the_start(place, position, self.start_speed, ahead_speed)
                gap += self.margin + choices["spare_room"] + self._room_for_newcomer(place)
            starts.insert(0, (position + gap + self.bodies[place - 1].length, ahead_speed))
        if spacings and self.road.map is not None:
            # These spacings are for a leader at the map's 0.
            starts = [(position - starts[0][0], speed) for position, speed in starts]
        if len(self.bodies) > len(starts):
            behind_leader = self._room_for_newcomer(1) + choices["length_0"]
            starts.append(
                (starts[0][0] - behind_leader + choices["visitor_length"], choices["speed"])
            )
        slowest_stop = max(
            required_gaps.longest_stop(place, self._top_speed) for place in self.brakes
        )
        duration = self.leader_done + max(slowest_stop, self._stop_takes)
        duration += _ROLLING_UP + choices["linger"]
        duration += self.time_to_regain + 5.0 if self.event in STRANGERS else 0.0
        duration += choices["period"] + _STOPPING_GENTLY * bool(choices["agreed_braking"])
        world = TrueWorld(self.bodies, self.hill, starts, ticks(duration), self.road.terrain)
        leader, stop = world.command[0], ticks(choices["stop_at"])
        leader[ticks(self._surge_from) : stop] = max(choices["surge"], -assumed_brake)
        leader[stop:] = -choices["stop_strength"] * assumed_brake
        if choices["hop_for"]:
            hop_until = self.leader_done
            leader[ticks(hop_until - choices["hop_for"]) : ticks(hop_until)] = _HOP_ACCELERATION
        if len(self.bodies) > self.newcomer:
            world.change_lane(self.newcomer)
        return world

    def assumed_length_ahead(self, place: int) -> float:
        """The length that this follower's controller takes the vehicle ahead to have."""
        return self.bodies[place - 1 if place in self.places else 0].length

    @property
    def time_to_regain(self) -> float:
        """The seconds after a cut-in for which the guarantee may be void."""
        return _SECONDS_TO_REGAIN * math.sqrt(min(self.bodies[self.host].length / _SMALL_CAR, 1.0))

    @property
    def leader_done(self) -> float:
        """The time from which the leader only brakes."""
        hop = self.choices["hop_for"]
        return float(self.choices["stop_at"] + (self._stop_takes + 1.0 + hop if hop else 0.0))

    def _agreement(self) -> dict[str, float]:
        choices = self.choices
        if not choices["agreed_braking"]:
            return {}
        drag = choices["drag"] * max(choices["drag_factor"] - 1.0, 0.0) * self._speed_limit**2
        rolling = choices["rolling"] * (choices["rolling_factor"] - 1.0)
        extra = drag + GRAVITY * max(rolling + max(self.hill.first, self.hill.last), 0.0)
        return {"agreed_braking": choices["agreed_braking"], "extra_resistance": extra}

    def _outages(self) -> list[tuple[int, float, float]]:
        """Each follower whose link ahead fails so that a lease ends near the stop, and when."""
        choices = self.choices
        if not choices.get("outage_for"):
            return []
        one = {"first": 1, "second": 2, "last": self.places[-1]}.get(choices["outage"])
        start = max(choices["stop_at"] - choices["outage_for"], 0.0)
        end = choices["stop_at"] + (choices["outage_ends"] or 1000.0)
        return [(own, start, end) for own in self.places if one in (None, own) and end > start]

    def _room_for_newcomer(self, place: int) -> float:
        """What a stranger needs of this follower's first gap, in metres."""
        choices = self.choices
        if place != self.host or self.event not in ("cut_in", "human"):
            return 0.0
        if self.event == "human":
            # It drives the leader's path this much later, at up to the top speed.
            distance = choices["human_reaction"] * (self._top_speed + self._overshoot)
            return float(distance + 2.0 * self.size.distance + choices["visitor_length"])
        closing = choices["visitor_slower"]
        distance = closing * (1.0 + closing / self.brakes[place]) + choices["visitor_room"]
        return float(distance + choices["visitor_length"])

    def _hill(self) -> Hill:
        choices = self.choices
        first = choices["grade"]
        last = min(max(first + choices["grade_change"], -STEEPEST_GRADE), STEEPEST_GRADE)
        length = abs(last - first) / (choices["grade_change_rate"] * FASTEST_GRADE_CHANGE)
        start = self.start_speed * choices["stop_at"] + choices["grade_change_from"]
        return Hill(first, last, start, max(length, 1.0))

    def _most_loss(self, speed: float) -> float:
        body, uphill = self.bodies[1], max(self.hill.first, self.hill.last)
        return body.drag * speed * speed + GRAVITY * (body.rolling + max(uphill, -body.rolling))
