"""Checks that involve more than one setting."""

from platoon_mpc.model.gap import gap
from platoon_mpc.model.vehicle import LEADER_ID, MAX_DRAG, Vehicle, limits, resistance
from platoon_mpc.settings.events import ENTRIES
from platoon_mpc.settings.faults import TIMED_FAULTS, check_amounts
from platoon_mpc.settings.horizon import WIDEST_GROWTH
from platoon_mpc.settings.leader import BUILT_IN, ECO, LeaderSettings
from platoon_mpc.settings.namespace import check_namespace
from platoon_mpc.settings.registry import CUSTOM
from platoon_mpc.settings.schema import (
    MAX_PREVIEW,
    ControlSettings,
    Settings,
    all_vehicles,
    deadline,
    leader_vehicle,
    newcomer,
    vehicle_ids,
    vehicle_lengths,
)
from platoon_mpc.settings.traffic import check_traffic
from platoon_mpc.settings.weights import TABLES, platoon_weights
from platoon_mpc.support.declaration import SettingError
from platoon_mpc.support.text import named_vehicles

# A value that a warning advises, in six digits, must not be warned about in turn.
_PRINTED_ROUNDING = 1e-5
_WALKING_PACE = 1.0


def check_consistency(settings: Settings) -> None:
    """Raise :class:`SettingError` for settings that contradict each other."""
    platoon, control = settings.platoon, settings.control
    if platoon.spacing is None and platoon.standstill_gap is None:
        raise SettingError("platoon.spacing", "is empty; give it, or platoon.standstill_gap")
    if platoon.min_speed >= platoon.max_speed:
        raise SettingError(
            "platoon.max_speed",
            f"is {platoon.max_speed:g} m/s; it must be above "
            f"the minimum speed, {platoon.min_speed:g} m/s (see --min-speed)",
        )
    if deadline(control) >= control.period:
        raise SettingError(
            "control.deadline",
            f"is {deadline(control):g} s; it must be below the period, {control.period:g} s",
        )
    for name in TABLES:
        table = getattr(settings.weights, name)
        if table is not None and not (table and all(table)):
            raise SettingError(f"weights.{name}", "must have at least one row, and no empty one")
    _check_leader(settings.leader)
    check_namespace(settings.run.namespace)
    _check_followers(settings)
    check_traffic(settings)
    _check_bodies(settings)
    _check_paper(settings)
    _check_agreed_braking(settings)
    _check_references(settings)


def warnings_for(settings: Settings) -> list[str]:
    """Where the settings break the paper's assumption A.2, or suit no horizon. They still run."""
    followers, period = settings.platoon.followers, settings.control.period
    slow = [car.id for car in followers if car.reaction < period]
    top = settings.platoon.max_speed
    weak = [car.id for car in followers if resistance(car, top) >= limits(car, top)[1]]
    notes = _preview_warnings(settings.control)
    if slow:
        notes.append(
            f"the reaction time of {named_vehicles(slow)} is below the period, against the "
            "paper's assumption A.2; every command is still checked for safety"
        )
    if weak:
        notes.append(
            f"{named_vehicles(weak)} cannot hold the maximum speed against drag and rolling"
        )
    return notes


def _preview_warnings(control: ControlSettings) -> list[str]:
    period, stages, preview = control.period, control.horizon, control.preview
    if not (control.comfort and preview):
        return []
    shortest = stages * period
    longest = period * (WIDEST_GROWTH**stages - 1.0) / (WIDEST_GROWTH - 1.0)
    given = f"--preview is {preview:g} s, and with --horizon {stages}"
    if preview < shortest * (1.0 - _PRINTED_ROUNDING):
        cure = f"use --preview {shortest:g} or more" if shortest <= MAX_PREVIEW else "leave it out"
        return [
            f"{given} the MPC looks {shortest:g} s ahead, as no stage is under a period; {cure}"
        ]
    if preview > longest * (1.0 + _PRINTED_ROUNDING):
        harm = f"each stage is over {WIDEST_GROWTH:g} times the one before, which is too coarse"
        harm = harm if stages > 1 else "the MPC looks only one period ahead"
        return [f"{given} {harm}; use --preview {longest:g}, or a longer --horizon"]
    return []


def _check_paper(settings: Settings) -> None:
    if settings.control.method != "paper":
        return
    if settings.control.comfort:
        raise SettingError(
            "control.method",
            "is paper, which has no comfort limits; add --no-comfort, or use sweep",
        )
    weights = platoon_weights(settings)
    if weights.gamma.any() or weights.eta.any():
        raise SettingError(
            "control.method",
            "is paper, whose cost has no weights.spacing_rate or weights.jerk; use sweep",
        )


def _check_agreed_braking(settings: Settings) -> None:
    control, path = settings.control, "safety.agreed_braking"
    if settings.safety.agreed_braking is None:
        return
    if control.controller or control.method == CUSTOM:
        raise SettingError(path, "is for our own controller; one of yours can make no promises")
    if not (control.method == "beacon" and control.comfort):
        raise SettingError(
            path, "needs --method beacon and --comfort, as in the presets cars, robots and trucks"
        )
    if settings.safety.distance != "relative":
        raise SettingError(path, "needs --safety-distance relative, which can count on a promise")


def _check_leader(leader: LeaderSettings) -> None:
    if not leader.source:
        raise SettingError("leader.source", f"is empty; give {', '.join(BUILT_IN)} or a file")
    if leader.end is not None and leader.end <= leader.start:
        raise SettingError(
            "leader.end", f"is {leader.end:g} s; it must be after the start, {leader.start:g} s"
        )


def _check_followers(settings: Settings) -> None:
    seen, ids, lengths = set(), vehicle_ids(settings), vehicle_lengths(settings.platoon)
    for index, vehicle in enumerate(settings.platoon.followers):
        path = f"platoon.followers[{index}]"
        if vehicle.id in seen:
            raise SettingError(f"{path}.id", f"is {vehicle.id}, as is an earlier vehicle's")
        seen.add(vehicle.id)
        if any("\ud800" <= letter <= "\udfff" for letter in vehicle.name):
            raise SettingError(f"{path}.name", "holds a character that is not text")
        for name, spacing in (
            ("platoon.spacing", settings.platoon.spacing),
            ("start.spacing", settings.start.spacing),
            (f"{path}.start_spacing", vehicle.start_spacing),
        ):
            if spacing is not None and gap(spacing, lengths[index]) <= 0.0:
                ahead = f"vehicle {ids[index]}" if index else "the leader"
                cure = ", or use --standstill-gap in its place" * (name == "platoon.spacing")
                raise SettingError(
                    name,
                    f"is {spacing:g} m, front to front, which leaves vehicle {vehicle.id} no gap "
                    f"behind {ahead}; it must be above that one's length, {lengths[index]:g} m"
                    + cure,
                )


def _check_bodies(settings: Settings) -> None:
    _check_body("leader.vehicle", leader := leader_vehicle(settings))
    if settings.leader.source == ECO and not leader.mass:
        raise SettingError(
            "leader.source", "is eco, which needs a leader.vehicle.mass, as in --platoon trucks"
        )
    if settings.road.source == "":
        raise SettingError("road.source", "is empty; give a file, or flat")
    for index, vehicle in enumerate(settings.platoon.followers):
        _check_body(f"platoon.followers[{index}]", vehicle)
    for index, event in enumerate(settings.events):
        if event.kind in ENTRIES and (event.mass or event.power or event.drag_area):
            _check_body(f"events[{index}]", newcomer(settings, event))


def _check_body(path: str, vehicle: Vehicle) -> None:
    for key in ("power", "drag_area"):
        if getattr(vehicle, key) and not vehicle.mass:
            raise SettingError(f"{path}.{key}", "needs a `mass` too, in kg")
    if vehicle.drag > MAX_DRAG:
        raise SettingError(
            f"{path}.mass",
            f"is {vehicle.mass:g} kg, which is too light for a drag_area of "
            f"{vehicle.drag_area:g} m²: the drag may be {MAX_DRAG:g} 1/m at most",
        )
    # At walking pace even the weakest engine must overcome the rolling resistance.
    if vehicle.specific_power < vehicle.base_resistance * _WALKING_PACE:
        raise SettingError(
            f"{path}.power",
            f"is {vehicle.power:g} W, which cannot move {vehicle.mass:g} kg; it is in W, not kW",
        )


def _check_references(settings: Settings) -> None:
    ids = {vehicle.id for vehicle in settings.platoon.followers}
    for index, link in enumerate(settings.platoon.links):
        if len(link) != 2 or len(ids.intersection(link)) != 2:
            raise SettingError(
                f"platoon.links[{index}]",
                f"is {list(link)}; it must be the ids of two different followers",
            )
    ids = {vehicle.id for vehicle in all_vehicles(settings) if vehicle.has_radio}
    windows = [("faults", settings.faults.start, settings.faults.end)]
    for name in TIMED_FAULTS:
        for index, outage in enumerate(getattr(settings.faults, name)):
            path = f"faults.{name}[{index}]"
            if outage.vehicle not in ids and outage.vehicle != LEADER_ID:
                raise SettingError(
                    f"{path}.vehicle", f"is {outage.vehicle}; no follower with a radio has that id"
                )
            windows.append((path, outage.start, outage.end))
    check_amounts(settings.faults)
    for path, start, end in windows:
        if end is not None and end <= start:
            raise SettingError(
                f"{path}.end", f"is {end:g} s; it must be after the start, {start:g} s"
            )
