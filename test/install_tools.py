"""Install and build what tests by the clock would otherwise wait for, one test at a time."""

import contextlib
import os

from ackermann_support import with_ackermann
from gazebo_rig.driving import check_host

if __name__ == "__main__":
    for install in (check_host, lambda: with_ackermann(dict(os.environ))):
        # The test that needs it tries again, and says what went wrong.
        with contextlib.suppress(Exception):
            install()
