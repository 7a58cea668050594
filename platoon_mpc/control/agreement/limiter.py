"""The vehicle's own part, which keeps its promises whatever becomes of its controller."""

import math
from typing import NamedTuple

from platoon_mpc.control.agreement.leases import (
    GENTLEST_LIMIT,
    LEASE,
    MOST_LEASES,
    Lease,
    Leases,
    limit_in,
    running,
)
from platoon_mpc.control.safety.assumptions import STRONGEST_PUSH
from platoon_mpc.control.timing import OLDEST_MEASUREMENT
from platoon_mpc.model.brake_limit import hardest_command
from platoon_mpc.model.dynamics import actuate
from platoon_mpc.model.vehicle import Vehicle, limits
from platoon_mpc.settings.schema import Settings, lag_of

_LAGS_TO_LET_GO = 5.0


class BrakeLimits(NamedTuple):
    """What a limiter holds as this step begins, or what its controller asks of it in this step.

    To ask for no lease is to be released from all.
    """

    step: int
    leases: Leases


class BrakeLimiter:
    """It lies between the brakes and every command, the watchdog's included.

    A limit is taken on only while it has been kept already for as far back as a follower's
    measurement can reach. A request is refused once a later step's report is out, so a restarted
    controller learns from one report all that its former self can have bound the vehicle to.
    """

    def __init__(self, settings: Settings, vehicle: Vehicle, first_step: int = 0) -> None:
        period = settings.control.period
        lag = lag_of(settings.platoon, vehicle) * (1.0 + settings.safety.lag_tolerance)
        calm = OLDEST_MEASUREMENT + vehicle.dead_time + _LAGS_TO_LET_GO * lag
        self._calm_steps, self._longest = math.ceil(calm / period) + 1, math.ceil(LEASE / period)
        self._leases: Leases = ()
        self._reported, self._calm_from = first_step, first_step + self._calm_steps
        self._period, self._vehicle = period, vehicle
        self._lag = lag_of(settings.platoon, vehicle) * (1.0 - settings.safety.lag_tolerance)
        # The most speed that the vehicle can gain while a command acts.
        self._gain = (vehicle.dead_time + period + lag) * (vehicle.max_accel + STRONGEST_PUSH)
        self._time, self._step = first_step * period, first_step
        # The last command as the engine can give it, and the quickest actuator's output now and
        # as the step began.
        self._command = self._output = self._first_output = 0.0

    def report(self, step: int) -> BrakeLimits:
        """Begin a step."""
        self._reported = step
        return BrakeLimits(step, running(self._leases, step))

    def ask(self, request: BrakeLimits) -> None:
        """Take on the lease that is asked for, if that is possible."""
        step = self._reported
        if request.step != step:
            return
        if not request.leases:
            self._leases = ()
        for lease in request.leases:
            is_kept = step >= self._calm_from or limit_in(self._leases, step) <= lease.limit
            if is_kept and self._is_sound(lease):
                leases = running(self._leases, step, lease)
                self._leases = leases if len(leases) <= MOST_LEASES else self._leases

    def limited(self, time: float, command: float, speed: float) -> float:
        """What the actuator gets of a command from this time on, in m/s².

        Ask whenever the command changes, and as each step begins.
        """
        step = math.floor(time / self._period + 1e-6)
        if step > self._step:
            self._step, self._first_output = step, self._output_at(step * self._period)
        self._output, self._time = self._output_at(time), max(time, self._time)
        limit, output = limit_in(self._leases, step), self._first_output
        hardest = hardest_command(limit, self._vehicle.max_brake, output, self._lag, self._period)
        command = max(command, hardest)
        self._command = min(command, limits(self._vehicle, speed + self._gain)[1])
        if self._command < -GENTLEST_LIMIT:
            self._calm_from = step + self._calm_steps
        return command

    def _output_at(self, time: float) -> float:
        return actuate(self._output, self._command, self._lag, max(time - self._time, 0.0))[1]

    def _is_sound(self, lease: Lease) -> bool:
        is_short = lease.until <= self._reported + self._longest
        return is_short and GENTLEST_LIMIT <= lease.limit < math.inf
