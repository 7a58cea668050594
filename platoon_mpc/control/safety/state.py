"""All that a guard remembers from step to step."""

from platoon_mpc.control.config import ControllerConfig
from platoon_mpc.control.jit import kernel
from platoon_mpc.control.parameters import Parameters, parameters_of
from platoon_mpc.control.records import Record, Records, new_records
from platoon_mpc.control.safety.actuator import ActuatorBounds, PastStep
from platoon_mpc.control.safety.assumptions import SIGMAS
from platoon_mpc.control.safety.cut_in_recovery import CutInRecovery
from platoon_mpc.control.safety.own_motion import SpeedBound
from platoon_mpc.control.safety.resistance import Evidence, Sample, window_length
from platoon_mpc.control.safety.target import RadarTarget
from platoon_mpc.control.timing import remembered_steps


class Observation(Record):
    """The newest measurement, its age, and the bound on the own speed at that time."""

    spacing: float
    ahead_speed: float
    age: float
    speed: float
    speed_variance: float


class GuardState(Record):
    """A guard that first acts after step 0 was restarted."""

    car: Parameters
    concedes: bool  # room, for a while after a cut-in or a close start
    expects_joiner: bool
    started: bool  # once a step has begun
    next_step: int
    braked_until: int  # the vehicle braked by itself in the step before this one
    limit: float  # the largest safe command [m/s²]
    new_target: bool  # whether the last measurement was of another vehicle than the one before
    spare: float  # how much closer the vehicle could be and still hold its speed [m]
    noise: float  # the standard deviation of that [m]
    has_room: bool  # to hold its speed with nothing conceded
    target: RadarTarget
    observed: Observation
    actuator: ActuatorBounds
    motion: SpeedBound
    evidence: Evidence
    recovery: CutInRecovery


@kernel
def ahead_braking(guard: GuardState) -> float:
    """The hardest that the vehicle ahead may slow in m/s², with the help of a climb."""
    return guard.car.ahead_brake + guard.evidence.mapped.climb


@kernel
def cruising_reserve(guard: GuardState) -> float:
    """The metres that a cruise needs to spare, for noise not to make the guard act."""
    return SIGMAS * guard.noise + (guard.car.clearance - guard.car.length_ahead) / 5


def new_state(
    config: ControllerConfig,
) -> tuple[Records[GuardState], Records[PastStep], Records[Sample]]:
    """A state, and room for the past steps and the speed samples that go with it."""
    period = config.control.period
    return (
        new_records(GuardState, car=parameters_of(config)),
        new_records(PastStep, remembered_steps(period, config.vehicle.dead_time)),
        new_records(Sample, window_length(period, config.speed_noise)),
    )
