"""A case's event, played only as far as the guarantee covers it.

- ``cut_in``: a stranger enters where the follower can just avoid it, or at UN R157's bound if that
  is farther. It holds its speed until the gap has been regained, and then stops hard.
- ``r157``: the same at the regulation's bound itself, among the unchanged vehicles of `cars`.
  That bound is for a follower that is cruising; one at full throttle may not survive it.
- ``human``: a driver with no radio drives the leader's path a reaction time later (Newell's model).
- Either may cut out, once the follower has room to stop behind the vehicle that this reveals.
- ``enter_behind``: a joiner appears in the lane where the product would place it: behind the
  tail, or behind the leader in the place of all the followers.
- A manoeuvre is the controllers' own affair. A lane changes whenever they say that there is room.
"""

from platoon_mpc.studies.campaign import product
from platoon_mpc.studies.campaign.case import STRANGERS, Case
from platoon_mpc.studies.campaign.required_gaps import RequiredGaps
from platoon_mpc.studies.campaign.world import TICK, TrueWorld, ticks

# The gap counts as regained once it has been enough for this long, in seconds.
_SECONDS_CLEAR = 1.0
_LEAST_GAP = 0.3


def avoidable_gap(closing: float) -> float:
    """UN R157: a cut-in must be survived if its time to collision is over Δv / 12 m/s² + 0.35 s."""
    return closing * (closing / 12.0 + 0.35)


class Traffic:
    """``driven`` lists the vehicles with a controller, and ``happened`` what has come about.

    ``stop`` is the tick at which the leader begins to brake, as far as is known.
    """

    def __init__(self, case: Case, world: TrueWorld, platoon: "product.Platoon") -> None:
        self._case, self._world, self._platoon = case, world, platoon
        self._required_gaps = RequiredGaps(case, platoon.assumed_brake, platoon.latency)
        self.driven, self.stop = list(case.places), ticks(case.choices["stop_at"])
        self.happened: list[str] = []
        self._period, self._begun = ticks(case.choices["period"]), False
        self._cut_in_at: int | None = None
        self._clear_since = 0
        if case.event in STRANGERS:
            world.unjudged.add(case.newcomer)
        if case.event in ("merge", "join_at_tail"):
            platoon.heads.add(case.host)

    def step(self) -> bool:
        """Carry out what is due. False once a stranger has itself run into the vehicle ahead."""
        case, world = self._case, self._world
        if not self._begun and (
            case.event == "human" or world.now >= ticks(case.choices["event_at"])
        ):
            self._begun = True
            self._begin()
        if case.event not in STRANGERS:
            self._follow_orders()
        elif case.newcomer in world.lane:
            self._cut_out_if_due()
            self._hold_the_stop_back()
        in_lane = case.event in STRANGERS and case.newcomer in world.lane
        return not in_lane or world.gap(world.ahead_of(case.newcomer), case.newcomer) > 0.0

    def _begin(self) -> None:
        case, world, time = self._case, self._world, self._world.now * TICK
        if case.event == "human":
            late = ticks(case.choices["human_reaction"])
            world.command[case.newcomer, late:] = world.command[0, : world.command.shape[1] - late]
            world.change_lane(case.newcomer)
            self.happened.append("human")
        elif case.event in STRANGERS:
            self._cut_in()
        elif case.event == "enter_behind":
            self._enter_behind()
        elif case.event == "join":
            speed = world.speed.item(case.host, world.now)
            wanted = case.choices["standstill_gap"] + case.choices["headway"] * speed
            lead = max(world.gap(world.ahead_of(case.host), case.host) - wanted, 0.0)
            world.put(case.newcomer, world.position.item(case.host, world.now) + lead, speed)
            self.driven.append(case.newcomer)
            self._platoon.order(case.newcomer, "join", time, case.host)
        else:
            self._platoon.order(case.host, case.event.partition("_")[0], time)

    def _enter_behind(self) -> None:
        case, world, platoon = self._case, self._world, self._platoon
        if case.choices["event_place"] == 1:
            for own in self.driven:
                world.change_lane(own)
            self.driven.clear()
        ahead = world.lane[-1]
        speed = world.speed.item(ahead, world.now)
        tail = world.position.item(ahead, world.now) - case.bodies[ahead].length
        desired = case.spacing - case.bodies[0].length + case.choices["headway"] * speed
        world.put(case.newcomer, tail - max(platoon.entry_gap(speed, tail), desired), speed)
        world.change_lane(case.newcomer)
        self.driven.append(case.newcomer)
        platoon.heads.add(case.newcomer)
        platoon.order(case.newcomer, "join", world.now * TICK)
        self.happened.append("entered behind")
        self._stop_soon()

    def _cut_in(self) -> None:
        case, world, choices = self._case, self._world, self._case.choices
        host, ahead = case.host, world.ahead_of(case.host)
        own_speed, ahead_speed = (world.speed.item(each, world.now) for each in (host, ahead))
        closing = choices["visitor_slower"]
        while case.event == "r157" and closing > 1.0:
            if avoidable_gap(closing) + choices["visitor_length"] < world.gap(ahead, host):
                break
            closing /= 2
        speed = min(max(own_speed - closing, 0.0), ahead_speed)
        least = _LEAST_GAP * case.size.distance
        gap = max(avoidable_gap(max(own_speed - speed, 0.0)), least)
        if case.event != "r157":
            gap = max(gap, self._required_gaps.on_seeing(world, host, speed, stops=False) + least)
        lead = gap + choices["visitor_room"] + choices["visitor_length"]
        if lead >= world.gap(ahead, host):
            self.happened.append(f"{case.event} without room")
            return
        world.put(case.newcomer, world.position.item(host, world.now) + lead, speed)
        world.command[case.newcomer, world.now :] = world.command[0, world.now :]
        world.change_lane(case.newcomer)
        self._cut_in_at = self._clear_since = world.now
        self.happened.append(case.event)

    def _cut_out_if_due(self) -> None:
        case, world, choices = self._case, self._world, self._case.choices
        if (
            choices["cuts_out"]
            and world.now * TICK >= choices["stop_at"] + choices["cut_out_offset"]
        ):
            revealed = world.ahead_of(case.newcomer)
            speed = world.speed.item(revealed, world.now)
            room = self._required_gaps.on_seeing(world, case.host, speed, stops=True)
            if world.gap(revealed, case.host) >= room + case.margin:
                world.change_lane(case.newcomer)
                self._cut_in_at = None
                self.happened.append("cut_out")

    def _hold_the_stop_back(self) -> None:
        """Nobody brakes until the follower has regained its gap, or has had the time to."""
        if self._cut_in_at is None:
            return
        world, now, waited = self._world, self._world.now, ticks(self._required_gaps.unnoticed_for)
        # Looking costs a trial stop, so it begins only when the stop is near.
        if now < self.stop - ticks(2 * _SECONDS_CLEAR) - waited or not self._has_room():
            self._clear_since = now
        is_clear = now - self._clear_since > ticks(_SECONDS_CLEAR) + waited
        if is_clear or now - self._cut_in_at > ticks(self._case.time_to_regain) + waited:
            self._cut_in_at = None
            self.happened.append("gap regained" if is_clear else "time to regain used up")
        elif self.stop < now + self._period:
            self.stop = now + self._period
            world.command[[0, self._case.newcomer], now : self.stop] = 0.0

    def _has_room(self) -> bool:
        case, world, choices = self._case, self._world, self._case.choices
        # With faults of its own the guard knows less of the road, and may still find room missing.
        if choices["timing"] != "process" or choices["speed_noise"] or choices["crash_for"]:
            return False
        if choices["grade"] < 0.0 or choices["grade_change"] or choices["drag_factor"] != 1.0:
            return False
        if choices["road"] != "none" or choices["power"] or choices["drafts"]:
            return False
        speed, ahead_speed = (
            world.speed.item(each, world.now) for each in (case.host, case.newcomer)
        )
        gap = world.gap(case.newcomer, case.host)
        position = world.position.item(case.host, world.now)
        return (
            gap
            >= self._required_gaps.at_the_start(case.host, position, speed, ahead_speed)
            + case.margin
        )

    def _follow_orders(self) -> None:
        case, world, platoon = self._case, self._world, self._platoon
        for own in [own for own in self.driven if platoon.has_room(own)]:
            if case.event == "leave":
                self.driven.remove(own)
                self.happened.append("left the lane")
            elif own in world.lane:
                continue
            else:
                self.happened.append("entered the lane")
                self._stop_soon()
            world.change_lane(own)
        if case.newcomer in self.driven and case.newcomer not in (*world.lane, *platoon.orders):
            self.driven.remove(case.newcomer)

    def _stop_soon(self) -> None:
        delay, leader = self._case.choices["stop_after_entry"], self._world.command[0]
        if delay and self._world.now + ticks(delay) < self.stop:
            self.stop = self._world.now + ticks(delay)
            leader[self.stop :] = leader[-1]
