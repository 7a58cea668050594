"""Build a run's log, and its newest instant, from messages that arrive in any order."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_mpc.control.command_watchdog import silent_command
from platoon_mpc.control.messages import Status, silent_decision
from platoon_mpc.results.lane import Occupant, listed_lane
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.snapshot import Snapshot, StepReport
from platoon_mpc.results.spacing import least_spacing
from platoon_mpc.settings.schema import Settings, has_traffic, vehicle_ids
from platoon_mpc.support.errors import OutOfMemoryError

# Seconds of the run after which an answer that has not come is taken never to have been given.
_OVERDUE = 2.0
# Lockstep can make hundreds of steps while DDS repeats one message.
_STEPS_OVERDUE_IN_LOCKSTEP = 1000
_TICKS_PER_CHECK = 200

# Position, speed and command.
State = tuple[float, float, float]


class _Instant(NamedTuple):
    """The ``states`` of all in the lane, the leader's first. A ``lane`` of None is as listed."""

    tick: int
    states: Sequence[State]
    lane: Sequence[Occupant] | None


class Assembly:
    """An instant comes either state by state or, in open traffic, whole with its lane.

    Once ``out_of_memory`` is set, the ``recording`` takes no more steps and can still be saved.
    """

    def __init__(self, settings: Settings, last_step: int, ticks_per_step: int) -> None:
        self.recording = Recording(settings, last_step)
        self.out_of_memory: OutOfMemoryError | None = None
        self._ids, self._listed = vehicle_ids(settings), listed_lane(settings.platoon)
        self._ticks_per_step, self._period = ticks_per_step, settings.control.period
        self._partial: dict[int, dict[int, State]] = defaultdict(dict)
        self._instants: dict[int, _Instant] = {}
        self._answers: dict[int, dict[int, StepReport]] = defaultdict(dict)
        self._newest = _Instant(-1, (), None)
        self._newest_answers: dict[int, StepReport] = {}
        self._usual_patience = math.ceil(_OVERDUE / self._period)
        lockstep = settings.run.lockstep
        self._patience = _STEPS_OVERDUE_IN_LOCKSTEP if lockstep else self._usual_patience
        self._open_from = 0 if has_traffic(settings) else math.inf
        self._is_opening = False
        self._unchecked: list[Sequence[State]] = []

    @property
    def newest_tick(self) -> int:
        """That of :meth:`snapshot`, or −1."""
        return self._newest.tick

    def add_state(self, vehicle: int, tick: int, state: State) -> None:
        """Take the state of the leader or of a listed follower."""
        first = (self.recording.steps - 1) * self._ticks_per_step
        if first < tick < self._open_from * self._ticks_per_step:
            states = self._partial[tick]
            states[vehicle] = state
            if len(states) == len(self._ids):
                del self._partial[tick]
                self._add(_Instant(tick, [states[own] for own in self._ids], None))

    def add_answer(self, vehicle: int, answer: StepReport) -> None:
        """Take a controller's own word on a step."""
        self._newest_answers[vehicle] = answer
        if answer.step >= self.recording.steps:
            self._answers[answer.step].setdefault(vehicle, answer)
            self._assemble(self._patience)

    def expect_lane(self) -> None:
        """The lane is about to open. Log no step until the first whole one says from when."""
        self._is_opening = self._open_from == math.inf

    def add_lane(
        self,
        step: int,
        lane: Sequence[Occupant],
        states: Sequence[State],
        answers: list[StepReport],
    ) -> None:
        """Take a whole step of open traffic, with the answers that reached the road in time."""
        tick, before = step * self._ticks_per_step, self._newest_answers
        self._open_from, self._is_opening = min(self._open_from, step), False
        told = {own.vehicle.id: answer for own, answer in zip(lane, answers, strict=True)}
        # A controller's own word has its plan too, so it is shown for as long as it is recent.
        self._newest_answers = {
            own: before[own] if own in before and before[own].step >= step - 1 else answer
            for own, answer in told.items()
        }
        if step >= self.recording.steps:
            self._answers[step].update(
                (own, each) for own, each in told.items() if each.decision.status != Status.SILENT
            )
            self._add(_Instant(tick, states, lane))

    def snapshot(self) -> Snapshot | None:
        """The newest instant. None until every controller has answered once, or is overdue.

        Mixing instants would not do: 50 ms between two states is over a metre of spacing.
        """
        tick, states, lane = self._newest
        if tick < 0:
            return None
        step, known, answers = tick // self._ticks_per_step, self._newest_answers, []
        lane = self._lane_of(known) if lane is None else lane
        for own, (*_, command) in zip(lane, states[1:], strict=True):
            answer = known.get(own.vehicle.id)
            # This step's answer may still be on its way; the one before is owed by now.
            if (answer.step if answer else -1) < step - 1:
                answer = StepReport(step, silent_decision(command))
            if answer is None:
                return None
            answers.append(answer)
        time = round(tick * self._period / self._ticks_per_step, 9)
        position, speed, commands = np.array(states).T
        return Snapshot(self.recording.settings, time, position, speed, commands, answers, lane)

    def close(self, finished: bool) -> Recording:
        """The recording. If the run has ``finished``, answers still missing will never come."""
        self._is_opening = False
        self._assemble(0 if finished else self._usual_patience)
        self._check_spacing()
        return self.recording

    def _add(self, instant: _Instant) -> None:
        self._instants[instant.tick] = instant
        is_newest = instant.tick > self._newest.tick or instant.lane is not None
        if is_newest and math.isfinite(sum(map(sum, instant.states))):
            self._newest = instant
        self._assemble(self._patience)

    def _assemble(self, patience: int) -> None:
        run, per_step = self.recording, self._ticks_per_step
        while not (run.complete or self._is_opening or self.out_of_memory):
            step, tick = run.steps, run.steps * per_step
            ticks, is_open = range(max(tick - per_step + 1, 0), tick + 1), step >= self._open_from
            now = self._instants.get(tick)
            if now is None or (is_open and now.lane is None):
                return
            if not (is_open or all(each in self._instants for each in ticks)):
                return
            if self._newest.tick < tick + patience * per_step and self._lacks_answer(step, now):
                return
            try:
                self._append(step, now)
            except MemoryError:
                self.out_of_memory = OutOfMemoryError(round(step * self._period, 9))
                return
            passed = [self._instants.pop(each) for each in ticks if each in self._instants]
            if is_open:
                run.finer_least_spacing, self._unchecked = None, []
            elif per_step > 1:
                self._unchecked += [instant.states for instant in passed]
            if len(self._unchecked) > _TICKS_PER_CHECK:
                self._check_spacing()

    def _lacks_answer(self, step: int, now: _Instant) -> bool:
        known, faults = self._answers[step], self.recording.settings.faults
        lane = self._listed if now.lane is None else now.lane
        return not all(
            own.vehicle.id in known or faults.crashed(own.vehicle.id, step * self._period)
            for own in reversed(lane)
        )

    def _lane_of(self, answers: dict[int, StepReport]) -> Sequence[Occupant]:
        """The listed lane. After a tune, only a controller knows its desired spacing."""
        if not self.recording.settings.events:
            return self._listed
        desired = {
            own: each.desired_spacing
            for own, each in answers.items()
            if math.isfinite(each.desired_spacing)
        }
        return [own._replace(desired_spacing=desired.get(own.vehicle.id)) for own in self._listed]

    def _append(self, step: int, now: _Instant) -> None:
        known, run = self._answers.pop(step, {}), self.recording
        lane = self._lane_of(known) if now.lane is None else now.lane
        decisions = [
            known[car.id].decision if car.id in known else silent_decision(silent_command(car))
            for car, *_ in lane
        ]
        position, speed, command = zip(*now.states, strict=True)
        run.append(position, speed, command[0], decisions, lane)
        if latencies := [each.latency for each in known.values() if math.isfinite(each.latency)]:
            run.latency.append(max(latencies))

    def _check_spacing(self) -> None:
        if self._unchecked:
            states, run = np.array(self._unchecked), self.recording
            least = least_spacing(
                states[:, :, 0], states[:, :, 1], self._period / self._ticks_per_step
            )
            before = run.finer_least_spacing
            run.finer_least_spacing = least if before is None else np.minimum(least, before)
            del self._unchecked[:-1]
