"""Every choice that makes a case, as one named dimension of the unit cube.

Random draws and the search share the cube. To add a choice, list it in ``DIMENSIONS`` and read it
where it acts. Values are rounded, so that a case can be written out and replayed exactly.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from platoon_mpc.studies.campaign.sizes import WEAKEST_BRAKE, resized

Choices = dict[str, Any]

# The limits of the guarantee's assumptions; see docs/safety.md.
STEEPEST_GRADE = 0.15
FASTEST_GRADE_CHANGE = 0.01 / 50
MOST_DRAG_FACTOR = 3.0
# The seconds that a car's promise lasts.
LEASE = 30.0

# Faults often do most harm at a limit, so this share of a range falls on each of its ends.
_SHARE_AT_EACH_END = 0.08


@dataclass(frozen=True)
class Number:
    """``plain``, or with probability ``chance`` a value from ``low`` to ``high``.

    A ``skew`` above 1 favours low values. ``trouble`` names the kind of fault that it belongs to.
    """

    plain: float
    low: float
    high: float
    chance: float = 1.0
    skew: float = 1.0
    trouble: str = ""

    def at(self, coordinate: float) -> float:
        """The value at this coordinate of the cube."""
        if coordinate < 1.0 - self.chance:
            return self.plain
        share = (coordinate - 1.0 + self.chance) / self.chance
        share = min(max((share - _SHARE_AT_EACH_END) / (1.0 - 2 * _SHARE_AT_EACH_END), 0.0), 1.0)
        return float(f"{self.low + (self.high - self.low) * share**self.skew:.3g}")

    def read(self, text: str) -> float:
        """The value that this text spells."""
        value = float(text)
        if not abs(value) <= 1000.0:
            raise ValueError("it must be a number from -1000 to 1000")
        return value


@dataclass(frozen=True)
class Option:
    """One of several values, each with its weight. The first is the plain one."""

    weights: Mapping[Any, float]
    trouble: str = ""

    @property
    def plain(self) -> Any:
        """The value in a case with nothing special about it."""
        return next(iter(self.weights))

    def at(self, coordinate: float) -> Any:
        """The value at this coordinate of the cube."""
        rest = coordinate * sum(self.weights.values())
        for value, weight in self.weights.items():
            rest -= weight
            if rest < 0.0:
                return value
        return [value for value, weight in self.weights.items() if weight][-1]

    def read(self, text: str) -> Any:
        """The value that this text spells."""
        spelled = {str(value): value for value in self.weights}
        if text not in spelled:
            raise ValueError(f"it must be one of {', '.join(spelled)}")
        return spelled[text]


def _fault_window(name: str, chance: float, trouble: str) -> dict[str, Number | Option]:
    """A fault that lasts for a time. One of its edges is within a second of its landmark."""
    return {
        f"{name}_for": Number(0.0, 0.05, 6.0, chance, skew=2.0, trouble=trouble),
        f"{name}_edge": Option({"begins": 1, "ends": 1}, trouble),
        f"{name}_near": Option(
            {"braking": 6, "halfway": 1, "standstill": 2, "start": 1, "event": 1}, trouble
        ),
        f"{name}_offset": Number(0.0, -1.0, 1.0, trouble=trouble),
    }


DIMENSIONS: dict[str, Number | Option] = {
    # The platoon. Its rules mostly ask for less room than the guard allows, so the guard drives.
    "followers": Option({1: 66, 2: 24, 3: 9, 6: 1}),
    "preset": Option({"highway": 7, "small": 1, "medium": 1, "large": 1}),
    "method": Option({"sweep": 17, "scp-dr": 3, "paper": 0}),
    "period": Option({0.1: 30, 0.05: 2, 0.2: 30, 0.5: 19, 1.0: 19}),
    "horizon": Option({3: 4, 1: 3, 2: 2, 5: 1, 6: 4}),
    "offset_free": Option({True: 1, False: 1}),
    "distance": Option({"relative": 5, "paper": 1}),
    "standstill_gap": Number(1.0, 0.1, 10.0, skew=3.0),
    "headway": Number(0.0, 0.1, 1.2, chance=0.2),
    "reaction": Number(0.0, 0.1, 1.2, chance=0.2),
    "fallback_headway": Number(0.0, 0.1, 1.0, chance=0.3),
    "assumed_brake": Number(8.0, 4.0, 10.0, chance=0.3),
    "hard_braking": Number(0.0, 10.0, 30.0, chance=0.12, trouble="braking"),
    "cars": Option({False: 1, True: 1}, "cars"),
    "beacon": Option({False: 3, True: 2}, "cars"),
    "comfort": Option({False: 3, True: 2}, "cars"),
    # The vehicles. Those beyond the third repeat the first three.
    "lag": Number(0.5, 0.0, 1.0, chance=0.7),
    "max_accel": Number(2.5, 0.8, 3.5),
    "drag": Number(2.5e-4, 1e-4, 6e-4),
    "rolling": Number(0.006, 0.004, 0.015),
    **{f"brake_{place}": Number(6.0, WEAKEST_BRAKE, 9.0) for place in (1, 2, 3)},
    **{f"length_{place}": Number(5.0, 3.5, 18.0, 0.5, trouble="bodies") for place in range(4)},
    **{f"added_lag_{k}": Number(0.0, -0.5, 0.5, 0.2, trouble="actuators") for k in (1, 2, 3)},
    **{f"dead_time_{k}": Number(0.0, 0.01, 0.5, 0.2, 2.0, "actuators") for k in (1, 2, 3)},
    "lag_tolerance": Option({0.0: 6, 0.2: 1, 0.5: 1}, "actuators"),
    # The true lag's error, as a share of the tolerance.
    "lag_error": Number(0.0, -1.0, 1.0, chance=0.7, skew=0.7, trouble="actuators"),
    # The start, and the leader: it cruises, surges, brakes to a stop, and may do so once more.
    "speed": Number(25.0, 0.0, 33.0, skew=0.8),
    "closing_speed": Number(0.0, -5.0, 15.0, chance=0.25),
    "placed_by": Option({"campaign": 4, "product": 1}, "placement"),
    "spare_room": Number(0.0, 0.0, 30.0, chance=0.3, skew=2.0),
    "stop_at": Number(6.0, 0.0, 12.0, skew=1.3),
    "stop_strength": Number(1.0, 0.3, 1.0, chance=0.15),
    "surge": Number(0.0, -4.0, 3.0, chance=0.4),
    "surge_for": Number(2.0, 0.2, 4.0),
    "hop_for": Number(0.0, 0.2, 3.0, chance=0.1),
    "linger": Number(0.5, 1.0, 20.0, chance=0.1, skew=2.0),
    # What the controllers are not told.
    "grade": Number(0.0, -STEEPEST_GRADE, STEEPEST_GRADE, 0.6, skew=1.5, trouble="grade"),
    "grade_change": Number(0.0, -0.1, 0.06, chance=0.4, trouble="hills"),
    "grade_change_rate": Number(1.0, 0.2, 1.0, chance=0.3, trouble="hills"),
    "grade_change_from": Number(0.0, -200.0, 60.0, trouble="hills"),
    "drag_factor": Number(1.0, 0.0, MOST_DRAG_FACTOR, chance=0.5, trouble="drag"),
    "rolling_factor": Number(1.0, 0.0, 5.0, chance=0.4, skew=2.0, trouble="drag"),
    "range_noise": Number(0.0, 0.01, 0.5, chance=0.35, skew=2.0, trouble="noise"),
    "speed_noise": Number(0.0, 0.005, 0.3, chance=0.35, skew=2.0, trouble="noise"),
    "noisy_at_rest": Option({False: 3, True: 1}, "noise"),
    "seed": Option(dict.fromkeys(range(100), 1)),
    # Timing. In one process, commands act from the start of the step and sensors never fail.
    "timing": Option({"process": 3, "clock": 4, "adapter": 3}),
    "transit": Option({"none": 1, "longest": 2, "random": 2, "alternating": 1}),
    "victim": Option({"all": 2, "first": 1, "last": 1}),
    **_fault_window("crash", 0.35, "restart"),
    "measurement_delay": Number(0.0, 0.01, 0.5, chance=0.3, trouble="measurements"),
    "measurement_jitter": Number(0.0, 0.01, 0.4, chance=0.15, trouble="measurements"),
    "measurement_loss": Number(0.0, 0.02, 0.7, chance=0.15, trouble="measurements"),
    **_fault_window("blackout", 0.3, "measurements"),
    "command_loss": Number(0.0, 0.02, 0.5, chance=0.15, trouble="commands"),
    "command_delay": Number(0.0, 0.01, 1.5, chance=0.5, skew=2.0, trouble="commands"),
    **_fault_window("jam", 0.3, "commands"),
    "odometry_timeout": Option({0.3: 4, 0.15: 1, 0.7: 1, 1.0: 1, 2.0: 1}, "odometry"),
    "odometry_interval": Option({0.05: 4, 0.02: 1, 0.1: 4, 0.13: 1, 0.25: 1}, "odometry"),
    "odometry_delay": Number(0.0, 0.01, 0.2, chance=0.4, skew=2.0, trouble="odometry"),
    "odometry_phase": Number(0.0, 0.0, 1.0, chance=0.6, trouble="odometry"),
    "silent_odometry": Option({"ahead": 3, "own": 1, "both": 1}, "odometry"),
    **_fault_window("silence", 0.6, "odometry"),
    "loss": Number(0.0, 0.05, 1.0, chance=0.25, trouble="radio"),
    "burst": Number(1.0, 1.0, 50.0, chance=0.4, trouble="radio"),
    "delay": Number(0.0, 0.001, 0.3, chance=0.15, skew=3.0, trouble="radio"),
    "jitter": Number(0.0, 0.001, 0.1, chance=0.1, skew=2.0, trouble="radio"),
    **_fault_window("interference", 0.7, "radio"),
    **_fault_window("cut", 0.15, "radio"),
    "announce_factor": Number(1.0, -1.0, 2.0, chance=0.5, trouble="radio"),
    "announce_delay": Number(0.0, 0.01, 2.0, chance=0.2, trouble="radio"),
    # One event, at the follower that `event_place` picks; see traffic.py.
    "event": Option(
        {"none": 160, "cut_in": 11, "r157": 3, "human": 8, "leave": 5, "join": 7}
        | {"enter_behind": 10, "join_at_tail": 2, "split": 2, "merge": 2},
        "traffic",
    ),
    "event_place": Option({1: 2, 2: 1, 3: 1}, "traffic"),
    "event_at": Number(1.0, 0.0, 4.0, trouble="traffic"),
    "stop_after": Number(5.0, 0.0, 32.0, skew=2.0, trouble="traffic"),
    "stop_after_entry": Number(0.0, 0.01, 2.0, chance=0.7, skew=2.0, trouble="traffic"),
    "visitor_length": Number(5.0, 3.5, 18.0, chance=0.3, trouble="traffic"),
    "visitor_slower": Number(0.0, 0.0, 15.0, chance=0.8, skew=1.5, trouble="traffic"),
    "visitor_room": Number(0.0, 0.0, 25.0, chance=0.5, skew=2.0, trouble="traffic"),
    "human_reaction": Number(0.7, 0.0, 1.5, trouble="traffic"),
    "cuts_out": Option({False: 1, True: 1}, "traffic"),
    "cut_out_offset": Number(0.0, -3.0, 3.0, trouble="traffic"),
    # All other choices are a car's; see sizes.py.
    "size": Option({"car": 2, "robot": 1, "truck": 1}),
    # A road that is on the controllers' map; see roads.py.
    "road": Option({"none": 14, "steps": 3, "ramps": 1, "crest": 1, "dip": 1}, "roads"),
    "road_steepest": Number(0.07, 0.01, STEEPEST_GRADE, trouble="roads"),
    "road_stretch": Number(60.0, 10.0, 300.0, skew=2.0, trouble="roads"),
    "road_offset": Number(0.0, -100.0, 150.0, trouble="roads"),
    "road_limit": Number(0.0, 3.0, 30.0, chance=0.15, trouble="roads"),
    # The errors that the guard is told of, and the shares of them by which the map is wrong.
    "map_grade_error": Option({0.005: 4, 0.0: 1, 0.02: 1}, "maps"),
    "map_position_error": Option({10.0: 4, 0.0: 1, 50.0: 1}, "maps"),
    "map_wrong": Option({"evenly": 1, "flipping": 2, "randomly": 1}, "maps"),
    "map_wrong_by": Number(0.0, -1.0, 1.0, chance=0.9, trouble="maps"),
    "map_shifted_by": Number(0.0, -1.0, 1.0, chance=0.9, trouble="maps"),
    # The engines' W/kg, if they have a limit, and whether a draft comes and goes along the road.
    "power": Number(0.0, 4.0, 60.0, chance=0.3, skew=2.5, trouble="power"),
    "drafts": Option({False: 4, True: 1}, "power"),
    # What every vehicle adds to its beacons for a time, and a radar that has no echo.
    **_fault_window("lie", 0.25, "lies"),
    "lie_acceleration": Number(3.0, -10.0, 10.0, trouble="lies"),
    "lie_speed": Number(0.0, -20.0, 20.0, chance=0.5, trouble="lies"),
    "lie_position": Number(0.0, -30.0, 30.0, chance=0.5, trouble="lies"),
    **_fault_window("dropout", 0.15, "measurements"),
    # The leader's promise, if there is one, and the seconds that the members get to close up.
    "agreed_braking": Number(0.0, 1.5, 7.0, chance=0.04, skew=1.5, trouble="promises"),
    "agreed_for": Number(22.0, 0.0, 22.0, chance=0.3, trouble="promises"),
    "agreed_event": Option(
        {"none": 24, "leave": 7, "join": 4, "enter_behind": 2, "split": 1, "merge": 1, "human": 1},
        "promises",
    ),
    # The links that fail before the stop, for which share of a lease, and whether they come back.
    "outage": Option({"none": 4, "all": 2, "first": 1, "second": 1, "last": 1}, "promises"),
    "outage_share": Number(0.9, 0.0, 1.1, skew=0.3, trouble="promises"),
    "outage_ends": Number(0.0, -3.0, 3.0, chance=0.3, trouble="promises"),
}

PLAIN: Choices = {name: dimension.plain for name, dimension in DIMENSIONS.items()}
TROUBLES = sorted({dimension.trouble for dimension in DIMENSIONS.values()} - {""})

# The preset `cars`: its rules, for which a user's controller is written, and its vehicles.
RULES_OF_CARS: Choices = {
    "cars": True,
    "beacon": True,
    "period": 0.1,
    "standstill_gap": 2.5,
    "headway": 0.8,
}
_VEHICLES_OF_CARS: Choices = {
    "reaction": 0.2,
    "fallback_headway": 0.4,
    **{f"brake_{place}": 8.0 for place in (1, 2, 3)},
}


def in_effect(choices: Choices) -> Choices:
    """The choices at their size, with those that an event or a method rules out put right."""
    # A cut-in may leave a member no choice but to break its promise.
    agrees = choices["agreed_braking"] and choices["event"] not in ("cut_in", "r157")
    choices = _with_agreement(choices) if agrees else choices | {"agreed_braking": 0.0}
    event = choices["event"]
    if event == "r157":
        # The regulation's bound is for a vehicle in good order, on a level road.
        kept = ("followers", "speed", "seed", "victim")
        choices = {
            name: value if name in kept or each.trouble in ("radio", "traffic") else each.plain
            for (name, each), value in ((item, choices[item[0]]) for item in DIMENSIONS.items())
        }
        choices |= RULES_OF_CARS | _VEHICLES_OF_CARS | {"visitor_length": 5.0, "visitor_room": 0.0}
    if choices["road"] != "none":
        # This leaves the road its share of the steepest grade.
        choices |= {name: choices[name] / 2 for name in ("grade", "grade_change")}
    if event != "none":
        choices |= {"cars": True, "beacon": True, "comfort": True, "hop_for": 0.0}
        choices["stop_at"] = choices["event_at"] + choices["stop_after"]
        # Odometry is that of one known vehicle, so only a radar sees another.
        choices["timing"] = choices["timing"].replace("adapter", "clock")
    if event in ("cut_in", "r157"):
        choices["surge"] = 0.0
    if event in ("cut_in", "r157", "human"):
        # The start must leave room for the stranger.
        choices["placed_by"] = "campaign"
    if event == "enter_behind" or choices["placed_by"] == "product":
        # The product's own simulator knows one grade for the whole road.
        choices["grade_change"] = 0.0
    if event == "enter_behind" and choices["crash_near"] != "braking":
        # The joiner's controller is down from the moment at which it enters.
        choices |= {"crash_near": "event", "crash_edge": "begins", "crash_offset": 0.0}
    if event == "leave":
        choices["followers"] = max(choices["followers"], 2)
    if choices["cars"]:
        choices |= {"preset": "cars", "lag_tolerance": choices["lag_tolerance"] or 0.2}
    if choices["beacon"]:
        choices["method"] = "beacon"
    elif choices["method"] == "paper":
        choices |= {"comfort": False, "preset": choices["preset"].replace("cars", "highway")}
    if (choices["preset"], choices["size"]) == ("cars", "robot"):
        choices["preset"] = "robots"
    return resized(choices)


def _with_agreement(choices: Choices) -> Choices:
    """With one more follower, there is one that makes a promise as well as takes one."""
    event = choices["agreed_event"] if choices["event"] == "none" else choices["event"]
    waited = choices["agreed_for"]
    outage = choices["outage_share"] * LEASE * (choices["outage"] != "none")
    return choices | {
        "event": event,
        "followers": choices["followers"] + 1,
        "cars": True,
        "beacon": True,
        "comfort": True,
        "distance": "relative",
        "timing": choices["timing"].replace("adapter", "clock"),
        "stop_at": choices["stop_at"] + waited + outage,
        "event_at": choices["event_at"] + waited,
        # A joiner waits for its host's leases to run out.
        "stop_after": choices["stop_after"] + LEASE * (event == "join"),
        "outage_for": outage,
        # In open traffic a liar could pass for the vehicle ahead.
        "lie_for": choices["lie_for"] * (event == "none"),
    }


class Space:
    """The cube, or a part of it. Raises ``ValueError`` for an assignment that it cannot read.

    Faults of other kinds than ``troubles`` are off. Each of ``assignments`` is ``name=value``,
    which fixes a choice, or ``name=low..high``, which gives it another range.
    """

    def __init__(self, troubles: Collection[str] = TROUBLES, assignments: Iterable[str] = ()):
        self.fixed = dict(PLAIN)
        self.free = {
            name: each for name, each in DIMENSIONS.items() if each.trouble in ("", *troubles)
        }
        for assignment in assignments:
            try:
                self._assign(*assignment.partition("=")[::2])
            except ValueError as error:
                raise ValueError(f"cannot use {assignment!r}: {error}") from None

    def at(self, point: Iterable[float]) -> Choices:
        """The case at this point, which has a coordinate for each free dimension."""
        pairs = zip(self.free.items(), point, strict=True)
        return self.fixed | {name: each.at(coordinate) for (name, each), coordinate in pairs}

    def _assign(self, name: str, text: str) -> None:
        if name not in DIMENSIONS:
            raise ValueError(f"the choices are {', '.join(DIMENSIONS)}")
        dimension = DIMENSIONS[name]
        low, is_range, high = text.partition("..")
        if is_range and isinstance(dimension, Number):
            self.free[name] = replace(
                dimension, low=dimension.read(low), high=dimension.read(high), chance=1.0, skew=1.0
            )
        else:
            self.fixed[name] = dimension.read(text)
            self.free.pop(name, None)


def spelled_out(choices: Choices, plain: Choices = PLAIN) -> str:
    """The assignments that make this case from the plain one."""
    return " ".join(f"{name}={value}" for name, value in choices.items() if value != plain[name])
