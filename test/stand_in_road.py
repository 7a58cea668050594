"""The true road of stand_in.py. Points are complex numbers."""

import cmath
import math


class Oval:
    """It starts along the x axis and turns left. With no ``radius`` it is that axis."""

    def __init__(self, radius, straight=0.0):
        self.radius, self.straight = radius, straight
        self.lap = 2 * straight + math.tau * radius if radius else math.inf

    def pose_at(self, distance):
        """The point and the heading."""
        if not self.radius:
            return complex(distance), 0.0
        halves, rest = divmod(distance, self.lap / 2)
        angle = max(rest - self.straight, 0.0) / self.radius
        point = min(rest, self.straight) + 1j * self.radius * (1 - cmath.rect(1.0, angle))
        if halves % 2:
            return self.straight + 2j * self.radius - point, angle + math.pi
        return point, angle

    def locate(self, point, near):
        """The distance along the road, counted on from ``near``, and the offset to its left."""
        for _ in range(3):
            foot, heading = self.pose_at(near)
            seen = (point - foot) * cmath.rect(1.0, -heading)
            near += seen.real
        return near, seen.imag

    def waypoints(self, count=120):
        points = (self.pose_at(self.lap * index / count)[0] for index in range(count + 1))
        return [[point.real, point.imag] for point in points]
