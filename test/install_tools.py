"""Install and build what tests by the clock would otherwise wait for, one test at a time."""

import contextlib
import os
from functools import partial

from foreign_messages import PACKAGES, with_foreign_messages
from gazebo_rig.driving import check_host

if __name__ == "__main__":
    builds = (partial(with_foreign_messages, dict(os.environ), name) for name in PACKAGES)
    for install in (check_host, *builds):
        # The test that needs it tries again, and says what went wrong.
        with contextlib.suppress(Exception):
            install()
