"""What three `robots` go through, on either rig. Each scenario returns figures of the truth."""

from collections.abc import Callable
from typing import NamedTuple

FOLLOWERS = (1, 2)
CRUISE = (0, 0), (2, 0), (6, 2), (900, 2)
VARIED = *CRUISE[:3], (14, 2), (15, 1), (19, 1), (21, 2.5), (30, 2.5), (32, 2), (900, 2)
# A platoon has formed once its spacing errors have been under this many metres for a second.
FORMED = 0.1


class Scenario(NamedTuple):
    play: Callable
    trace: tuple
    options: dict
    leader_is_engaged: bool = True


def boot_tail_first(rig):
    for own in (2, 1, 0):
        rig.boot(own)
        rig.run(0.5)


def seconds_to_form(rig):
    start, truth, since = rig.time, rig.truth, [rig.time]

    def has_formed():
        rows = truth.rows[-3:]
        is_near = all(abs(row[-1]) < FORMED and row[2] > 1.5 for row in rows if row[1])
        if not (is_near and all(rig.heard_ahead())):
            since[0] = rig.time
        return rig.time > since[0] + 1.0

    rig.run(120, until=has_formed)
    return since[0] - start


def stand(rig):
    rig.run(30, until=lambda: not any(body.speed for body in rig.world.bodies.values()))


def laps(rig, seconds=60):
    boot_tail_first(rig)
    rig.run(seconds)
    return judged(rig)


def judged(rig, since=0.0):
    return {
        "laps": rig.world.bodies[2].distance / rig.world.road.lap,
        "offset_m": rig.truth.largest("offset"),
        "spacing_error_m": rig.truth.largest("error", since, ids=FOLLOWERS),
        "least_gap_m": rig.truth.of("gap").min(),
    }


def cut_network(rig, seconds=5):
    start = rig.time
    rig.cut(True)
    rig.run(seconds)
    assert not any(rig.heard_ahead())
    rig.cut(False)
    return {
        "hardest_braking_mps2": -rig.truth.of("acceleration", start).min(),
        "least_speed_mps": rig.truth.of("speed", start).min(),
    }


def kill_controller(rig):
    rig.kill(1)
    rig.run(3)
    rig.boot(1)
    return {}


def take_over(rig):
    body = rig.world.bodies[1]
    body.manual_speed, body.lane = body.speed, 0.0
    assert rig.engage(1, False)
    rig.run(0.5)
    commands, body.manual_speed = body.commands, 1.5
    rig.run(3)
    rig.run(5, until=lambda: rig.heard_ahead()[1])
    figures = {"commands": body.commands - commands}
    assert rig.engage(1, True)
    rig.run(until=lambda: body.commands > commands)
    start, body.manual_speed, body.lane = rig.time, None, None
    rig.run(3)
    return {**figures, "largest_mps2": rig.truth.largest("acceleration", start, ids=[1])}


def obstacle(rig):
    """A box falls off the leader, 1.3 m ahead of vehicle 1, and slides to rest."""
    world = rig.world
    box = world.body_at(world.bodies[0].distance - 0.05, world.bodies[0].speed)
    box.manual_speed, box.lane = 0.0, 0.0
    world.obstacles.append(box)
    rig.run(4)
    figures = {"speed_mps": world.bodies[1].speed, "gap_m": world.gap_ahead(world.bodies[1])[0]}
    world.obstacles.clear()
    return figures


def stop_platoon(rig):
    start = rig.time
    assert rig.stop(2)
    stand(rig)
    figures = {"seconds_to_stand": rig.time - start}
    figures["hardest_braking_mps2"] = -rig.truth.of("acceleration", start).min()
    rig.run(2)
    figures["stays"] = rig.modes() == ["stopped"] * 3 and not rig.truth.largest(
        "speed", rig.time - 2
    )
    assert rig.engage(0, True)
    return figures


MISHAPS = cut_network, kill_controller, take_over, obstacle, stop_platoon


def mishaps(rig, chosen=MISHAPS):
    boot_tail_first(rig)
    seconds_to_form(rig)
    figures = {}
    for mishap in chosen:
        start, own = rig.time, mishap(rig)
        own["seconds_to_form"] = seconds_to_form(rig)
        own["least_gap_m"] = rig.truth.of("gap", start).min()
        own["offset_m"] = rig.truth.largest("offset", start)
        figures[mishap.__name__] = own
    return figures


def briefly(rig):
    """A launch and a bend, and then those mishaps that end soon. It waits out DDS's discovery."""
    boot_tail_first(rig)
    rig.run(until=lambda: all(rig.heard_ahead()), slowly=True)
    assert rig.engage(0, True)
    rig.run(10)
    cruise = judged(rig, since=rig.time - 1)
    figures = {"cruise": cruise, "take_over": take_over(rig), "cut": cut_network(rig, 1)}
    rig.run(until=lambda: all(rig.heard_ahead()), slowly=True)
    figures["stop"] = stop_platoon(rig)
    rig.run(until=lambda: all(body.speed > 1.0 for body in rig.world.bodies.values()))
    return {**figures, "least_gap_m": rig.truth.of("gap").min()}


BY_NAME = {
    "briefly": Scenario(briefly, CRUISE, {"loss": "0.3"}, leader_is_engaged=False),
    "laps": Scenario(laps, VARIED, {}),
    "mishaps": Scenario(mishaps, CRUISE, {"loss": "0.3"}),
}
