"""Settings that make the simulated world differ from the controllers' picture of it."""

from dataclasses import MISSING, dataclass

from platoon_mpc.model.vehicle import LEADER_ID, MAX_ID
from platoon_mpc.support.declaration import SettingError, setting

DROPOUT, BIAS, GHOST = "dropout", "bias", "ghost"
# The settings that list faults of one vehicle for a time.
TIMED_FAULTS = ("cuts", "crashes", "lies", "radar")


@dataclass(frozen=True)
class Outage:
    """A time during which one vehicle's link to its predecessor, or its controller, is down."""

    vehicle: int = setting(MISSING, "The follower's id", least=1, most=MAX_ID)
    start: float = setting(0.0, "When it fails", "s", least=0)
    end: float | None = setting(None, "When it returns; never if left out", "s", positive=True)

    def covers(self, time: float) -> bool:
        """Whether it lasts at this time."""
        return self.start <= time and (self.end is None or time < self.end)


@dataclass(frozen=True)
class Lie(Outage):
    """A time during which one vehicle adds these amounts to what it broadcasts."""

    vehicle: int = setting(MISSING, "Its id; the leader's is 0", least=LEADER_ID, most=MAX_ID)
    start: float = setting(0.0, "When it begins", "s", least=0)
    end: float | None = setting(None, "When it ends; never if left out", "s", positive=True)
    acceleration: float = setting(
        0.0, "Added to its acceleration and its plan", "m/s²", least=-100, most=100
    )
    speed: float = setting(0.0, "Added to its speed", "m/s", least=-1000, most=1000)
    position: float = setting(0.0, "Added to its place along the road", "m", least=-1e6, most=1e6)


@dataclass(frozen=True)
class RadarFault(Outage):
    """A time during which one follower's radar is wrong."""

    kind: str = setting(DROPOUT, "What is wrong", choices=(DROPOUT, BIAS, GHOST))
    range: float | None = setting(
        None, "What a `bias` adds to the gap, or the gap to a `ghost`", "m", least=-1000, most=1000
    )


@dataclass(frozen=True)
class FaultSettings:
    """Faults to inject. All are off by default, and all randomness comes from ``seed``."""

    seed: int = setting(0, "Seed of every random fault", least=0, most=2**53, option="seed")
    loss: float = setting(
        0.0, "Share of vehicle-to-vehicle messages that are lost", least=0, most=1, option="loss"
    )
    burst: float = setting(
        1.0,
        "Mean number of messages in a run of losses on one link",
        least=1,
        most=1e6,
        option="burst",
    )
    delay: float = setting(
        0.0, "Delay of every vehicle-to-vehicle message", "s", least=0, most=60, option="delay"
    )
    jitter: float = setting(
        0.0,
        "Largest random addition to the delay; it reorders messages",
        "s",
        least=0,
        most=60,
        option="jitter",
    )
    start: float = setting(
        0.0, "When loss, delay and jitter begin", "s", least=0, option="faults-from"
    )
    end: float | None = setting(
        None, "When they end; never if left out", "s", positive=True, option="faults-until"
    )
    cuts: tuple[Outage, ...] = setting((), "Links to a predecessor that fail for a time")
    crashes: tuple[Outage, ...] = setting((), "Controllers that die, and restart with no memory")
    lies: tuple[Lie, ...] = setting((), "Vehicles whose beacons are false for a time")
    radar: tuple[RadarFault, ...] = setting((), "Radars that are wrong for a time")
    range_noise: float = setting(
        0.0,
        "Standard deviation of the measured spacing",
        "m",
        least=0,
        most=5,
        option="range-noise",
    )
    speed_noise: float = setting(
        0.0,
        "Standard deviation of both measured speeds",
        "m/s",
        least=0,
        most=2,
        option="speed-noise",
    )
    drag_factor: float = setting(
        1.0, "The plant's drag over the controller's", least=0, most=5, option="drag-factor"
    )
    rolling_factor: float = setting(
        1.0,
        "The plant's rolling resistance over the controller's",
        least=0,
        most=5,
        option="rolling-factor",
    )
    lag_factor: float = setting(
        1.0, "The plant's lag over the controller's", least=0, most=5, option="lag-factor"
    )
    grade: float = setting(
        0.0,
        "Road grade as rise over run, positive uphill; 0.03 is 3%",
        least=-0.15,
        most=0.15,
        option="grade",
    )
    announce_delay: float = setting(
        0.0,
        "How old the leader's announced acceleration is",
        "s",
        least=0,
        most=60,
        option="announce-delay",
    )
    announce_factor: float = setting(
        1.0,
        "The leader's announced acceleration over its true one",
        least=-10,
        most=10,
        option="announce-factor",
    )

    def crashed(self, vehicle: int, time: float) -> bool:
        """Whether this follower's controller is down at this time."""
        return any(crash.vehicle == vehicle and crash.covers(time) for crash in self.crashes)

    @property
    def disturb_messages(self) -> bool:
        """Whether any message may be lost or late."""
        return bool(self.loss or self.delay or self.jitter or self.cuts or self.crashes)


def check_amounts(faults: FaultSettings) -> None:
    """Raise :class:`SettingError` for a lie or a radar fault that does not say how large it is."""
    for index, lie in enumerate(faults.lies):
        if not (lie.acceleration or lie.speed or lie.position):
            raise SettingError(f"faults.lies[{index}]", "needs an acceleration, speed or position")
    for index, fault in enumerate(faults.radar):
        path = f"faults.radar[{index}].range"
        if fault.range is None:
            if fault.kind != DROPOUT:
                raise SettingError(path, f"is missing; a {fault.kind} needs it, in metres")
        elif fault.kind == DROPOUT:
            raise SettingError(path, f"is not for a dropout; set the kind to {BIAS} or {GHOST}")
        elif fault.kind == GHOST and fault.range < 0.0:
            raise SettingError(path, f"is {fault.range:g} m; the gap to a ghost is at least 0")
