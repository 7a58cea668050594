"""What moves the vehicles of a world."""

from platoon_mpc.leader.driving import DrivingLeader
from platoon_mpc.leader.motion import LeaderMotion
from platoon_mpc.settings.schema import Settings
from platoon_mpc.sim.lane import Lane, Leader


class Backend:
    """Our own plants, behind a leader that follows ``motion``. Another simulator subclasses this.

    ``collided`` holds the ids of followers that such a simulator has itself seen collide.
    """

    def __init__(self, settings: Settings, motion: LeaderMotion, lane: Lane) -> None:
        self.motion, self.lane, self.period = motion, lane, settings.control.period
        self.collided: set[int] = set()
        self.driver = DrivingLeader(settings, motion.last_step) if motion.drives else None
        lane.leader = self.planned_leader(0)

    def planned_leader(self, step: int) -> Leader:
        """The leader at this step of its motion. One that drives is moved on to there."""
        if self.driver:
            return Leader(*self.driver.at(step, self.lane.leader_drag_share))
        motion = self.motion
        return Leader(
            motion.position.item(step),
            motion.speed.item(step),
            motion.acceleration.item(step),
            motion.announced.item(step),
        )

    def move(self, step: int) -> None:
        """Bring every vehicle from the step before to this one, under its ``command``."""
        lane, period = self.lane, self.period
        for car in lane.cars + lane.beside:
            car.plant.advance(car.command, period)
        lane.leader = self.planned_leader(step)

    def close(self) -> None:
        """Release what the simulator holds."""
