"""Turn choices into settings and a world that keep within the guarantee's assumptions."""

import math
from typing import Any

import numpy as np

from platoon_mpc.studies.campaign.space import FASTEST_GRADE_CHANGE, STEEPEST_GRADE, Choices
from platoon_mpc.studies.campaign.world import GRAVITY, TICK, Body, Hill, World, ticks

MARGIN = 0.5

_SPEED_LIMIT = 36.0
_DEVIATIONS_TO_SPARE = 8.0
_SPARE_THROTTLE = 0.2
_HOP_ACCELERATION = 2.0
# Seconds that followers get to roll up, beyond the time that their hardest stop takes.
_ROLLING_UP = 3.0


class Case:
    """One run's vehicles, road and timetable. Vehicles are named by place; the leader's is 0."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.places = range(1, choices["followers"] + 1)
        self.brakes = {place: choices[f"brake_{(place - 1) % 3 + 1}"] for place in self.places}
        truth = (
            choices["lag"],
            choices["drag"] * choices["drag_factor"],
            choices["rolling"] * choices["rolling_factor"],
            GRAVITY,
        )
        self.bodies = [Body(choices["length_0"])] + [
            Body(choices[f"length_{(place - 1) % 3 + 1}"], *truth) for place in self.places
        ]
        self.start_speed = min(max(choices["speed"] + choices["closing_speed"], 0.0), _SPEED_LIMIT)
        self.hill = self._hill()
        # An engine must be able to hold the starting speed.
        self.max_accel = max(
            choices["max_accel"], self._most_loss(self.start_speed) + _SPARE_THROTTLE
        )
        # A hill and drag add to the brakes of a follower, and it is a vehicle ahead too.
        followed = [
            self.brakes[place] + self._most_loss(_SPEED_LIMIT) for place in self.places[:-1]
        ]
        self.assumed_brake = max([choices["assumed_brake"], *followed])
        self._surge_from = max(choices["stop_at"] - choices["surge_for"], 0.0)
        surged = choices["speed"] + choices["surge"] * (choices["stop_at"] - self._surge_from)
        self._top_speed = min(max(surged, choices["speed"], self.start_speed) + 3.0, _SPEED_LIMIT)
        self._stop_takes = max(surged, 0.0) / (choices["stop_strength"] * self.assumed_brake)

    def spell(self, fault: str, place: int | None = None) -> tuple[float, float]:
        """When this fault begins and ends, in seconds. Both are 0 if it spares this follower."""
        choices = self.choices
        victim = {"first": self.places[0], "last": self.places[-1]}.get(choices["victim"], place)
        duration = choices[f"{fault}_for"]
        if not duration or place not in (None, victim):
            return 0.0, 0.0
        share = {"braking": 0.0, "halfway": 0.5, "standstill": 1.0}.get(choices[f"{fault}_near"])
        landmark = 0.0 if share is None else choices["stop_at"] + share * self._stop_takes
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
        cuts = [(place, *self.spell("cut", place)) for place in self.places]
        start, end = self.spell("interference")
        return {
            "preset": choices["preset"],
            "platoon": {
                "followers": [
                    {"length": self.bodies[place].length, "max_brake": brake, **shared}
                    for place, brake in self.brakes.items()
                ],
                "leader_length": self.bodies[0].length,
                "spacing": max(body.length for body in self.bodies) + choices["standstill_gap"],
                "max_speed": _SPEED_LIMIT,
                **chosen("headway", "lag"),
            },
            "control": chosen("method", "period", "horizon", "offset_free"),
            "safety": {
                "assumed_brake": self.assumed_brake,
                "margin": MARGIN,
                **chosen("distance", "fallback_headway"),
            },
            "faults": {
                "start": start,
                "end": end or None,
                "cuts": [{"vehicle": own, "start": on, "end": off} for own, on, off in cuts if off],
                **chosen("seed", "loss", "burst", "delay", "jitter", "range_noise", "speed_noise"),
            },
        }

    def world(self, assumed_brake: float, latency: float) -> World:
        """The vehicles on the starting line, with all of the leader's commands filled in.

        ``assumed_brake`` and ``latency`` are those that the controllers were configured with.
        """
        choices, starts = self.choices, [(0.0, self.start_speed)]
        for place in reversed(self.places):
            ahead_speed = self.start_speed if place > 1 else choices["speed"]
            position = starts[0][0]
            gap = self._room_to_stop(place, position, ahead_speed, assumed_brake, latency)
            gap += MARGIN + choices["spare_room"]
            starts.insert(0, (position + gap + self.bodies[place - 1].length, ahead_speed))
        slowest_stop = max(self._longest_stop(place, self._top_speed) for place in self.places)
        duration = self.leader_done + max(slowest_stop, self._stop_takes)
        duration += _ROLLING_UP + choices["linger"]
        world = World(self.bodies, self.hill, starts, ticks(duration + choices["period"]))
        leader, stop = world.command[0], ticks(choices["stop_at"])
        leader[ticks(self._surge_from) : stop] = max(choices["surge"], -assumed_brake)
        leader[stop:] = -choices["stop_strength"] * assumed_brake
        if choices["hop_for"]:
            hop_until = self.leader_done
            leader[ticks(hop_until - choices["hop_for"]) : ticks(hop_until)] = _HOP_ACCELERATION
        return world

    @property
    def leader_done(self) -> float:
        """The time from which the leader only brakes."""
        hop = self.choices["hop_for"]
        return float(self.choices["stop_at"] + (self._stop_takes + 1.0 + hop if hop else 0.0))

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

    def _longest_stop(self, place: int, speed: float) -> float:
        """Seconds, at most, from a command to brake fully to a standstill."""
        brake = self.brakes[place] + GRAVITY * min(self.hill.first, self.hill.last, 0.0)
        lag = self.bodies[place].lag
        return float((speed + lag * (self.max_accel + self.brakes[place])) / brake)

    def _room_to_stop(
        self, place: int, position: float, ahead_speed: float, ahead_brake: float, latency: float
    ) -> float:
        """The gap used up if the vehicle ahead stops at once, while this one first speeds up."""
        choices, speed = self.choices, self.start_speed
        throttle = choices["period"] + latency
        gained = throttle * (self.max_accel + GRAVITY * STEEPEST_GRADE)
        duration = ticks(throttle + self._longest_stop(place, speed + gained)) + 1
        starts = [(position, ahead_speed), (position, speed)]
        trial = World([Body(0.0), self.bodies[place]], self.hill, starts, duration)
        trial.command[0], trial.command[1] = -ahead_brake, -self.brakes[place]
        trial.command[1, : math.ceil(throttle / TICK - 1e-6)] = self.max_accel
        trial.advance(duration)
        stopping_times = TICK * np.count_nonzero(trial.speed)
        deviation = choices["range_noise"] + choices["speed_noise"] * stopping_times
        return float(-trial.least_gap()[0] + _DEVIATIONS_TO_SPARE * deviation)
