"""Build a recording from states and decisions that arrive one by one, in any order."""

import math
from collections import defaultdict

import numpy as np

from platoon_mpc.control.messages import Decision, silent_decision
from platoon_mpc.results.lane import Occupant
from platoon_mpc.results.recording import Recording
from platoon_mpc.results.spacing import least_spacing
from platoon_mpc.settings.schema import Settings

# Seconds of the run after which a decision that has not come is taken never to have been made.
_OVERDUE = 2.0
# Lockstep can make hundreds of steps while DDS repeats one message.
_STEPS_OVERDUE_IN_LOCKSTEP = 1000
_TICKS_PER_CHECK = 200


class Assembly:
    """Vehicles are named by their place in line; the leader's is 0."""

    def __init__(self, settings: Settings, last_step: int, ticks_per_step: int) -> None:
        self.recording = Recording(settings, last_step)
        self._vehicles = len(settings.platoon.followers) + 1
        self._ticks_per_step, self._period = ticks_per_step, settings.control.period
        self._states: dict[int, dict[int, tuple[float, float, float]]] = defaultdict(dict)
        self._decisions: dict[int, dict[int, tuple[Decision, float, float]]] = defaultdict(dict)
        self._newest_tick = -1
        self._usual_patience = math.ceil(_OVERDUE / self._period)
        lockstep = settings.run.lockstep
        self._patience = _STEPS_OVERDUE_IN_LOCKSTEP if lockstep else self._usual_patience
        self._unchecked: list[list[tuple[float, float, float]]] = []

    def add_state(
        self, place: int, tick: int, position: float, speed: float, command: float
    ) -> None:
        """Take one vehicle's state."""
        if tick >= self.recording.steps * self._ticks_per_step - self._ticks_per_step:
            self._states[tick][place] = position, speed, command
            if len(self._states[tick]) == self._vehicles:
                self._newest_tick = max(self._newest_tick, tick)
                self._assemble(self._patience)

    def add_decision(
        self, place: int, step: int, decision: Decision, latency: float, desired: float
    ) -> None:
        """Take one follower's decision. Its ``desired`` spacing counts once a run is retuned."""
        if step >= self.recording.steps:
            self._decisions[step][place] = decision, latency, desired
            self._assemble(self._patience)

    def close(self, finished: bool) -> Recording:
        """The recording. If the run has ``finished``, decisions still missing will never come."""
        self._assemble(0 if finished else self._usual_patience)
        self._check_spacing()
        return self.recording

    def _assemble(self, patience: int) -> None:
        run, per_step = self.recording, self._ticks_per_step
        while not run.complete:
            step, tick = run.steps, run.steps * per_step
            ticks = range(max(tick - per_step + 1, 0), tick + 1)
            if any(len(self._states.get(each, ())) < self._vehicles for each in ticks):
                return
            overdue = self._newest_tick >= (step + patience) * per_step
            if not (overdue or self._has_all_decisions(step)):
                return
            for each in ticks:
                states = self._states.pop(each)
                self._unchecked.append([states[place] for place in range(self._vehicles)])
            self._append(step, self._unchecked[-1])
            if len(self._unchecked) > _TICKS_PER_CHECK:
                self._check_spacing()

    def _has_all_decisions(self, step: int) -> bool:
        settings, known = self.recording.settings, self._decisions[step]
        return len(known) == self._vehicles - 1 or (
            bool(settings.faults.crashes)
            and all(
                place in known or settings.faults.crashed(vehicle.id, step * self._period)
                for place, vehicle in enumerate(settings.platoon.followers, 1)
            )
        )

    def _append(self, step: int, states: list[tuple[float, float, float]]) -> None:
        position, speed, command = zip(*states, strict=True)
        known, run = self._decisions.pop(step, {}), self.recording
        decisions = [
            known[place][0] if place in known else silent_decision(-vehicle.max_brake)
            for place, vehicle in enumerate(run.settings.platoon.followers, 1)
        ]
        desired = {place: own for place, (*_, own) in known.items() if math.isfinite(own)}
        lane = [
            Occupant(vehicle, desired_spacing=desired.get(place))
            for place, vehicle in enumerate(run.settings.platoon.followers, 1)
            if run.has_traffic
        ]
        run.append(position, speed, command[0], decisions, lane or None)
        if known:
            run.latency.append(max(latency for _, latency, _ in known.values()))

    def _check_spacing(self) -> None:
        if self._unchecked:
            states, run = np.array(self._unchecked), self.recording
            least = least_spacing(
                states[:, :, 0], states[:, :, 1], self._period / self._ticks_per_step
            )
            before = run.finer_least_spacing
            run.finer_least_spacing = least if before is None else np.minimum(least, before)
            del self._unchecked[:-1]
