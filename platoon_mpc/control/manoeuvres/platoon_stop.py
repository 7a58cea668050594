"""A stop for the whole platoon, which every vehicle repeats in every beacon until it is lifted."""

import secrets
from collections import deque

_RANDOM_BITS, _LARGEST = 32, 2**64 - 1
_REMEMBERED = 64


class PlatoonStop:
    """``number`` names the stop that holds, and ``released`` one that is lifted; 0 is none.

    A stop ends only for whoever hears its own number lifted. So neither an old release nor a
    vehicle that has just booted can end a new stop, and a lifted one cannot come back.
    """

    def __init__(self, number: int = 0) -> None:
        self.number, self.released = number, 0
        self._lifted: deque[int] = deque(maxlen=_REMEMBERED)

    def request(self) -> None:
        """Begin a stop. It outranks any that holds, whose release may be on its way."""
        rank = ((self.number >> _RANDOM_BITS) + 1) << _RANDOM_BITS
        self.number = min(rank, _LARGEST >> _RANDOM_BITS << _RANDOM_BITS) + secrets.randbits(32)

    def release(self) -> None:
        """Lift the stop that holds, if any."""
        if self.number:
            self._lifted.append(self.number)
            self.number, self.released = 0, self.number

    def hear(self, stop: int, released: int) -> None:
        """Take in what another vehicle says."""
        if released == self.number:
            self.release()
        elif released and released not in self._lifted:
            self._lifted.append(released)
        if stop in self._lifted:
            self.released = stop
        else:
            self.number = max(self.number, stop)
