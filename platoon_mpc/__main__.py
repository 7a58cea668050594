"""`python -m platoon_mpc` is `platoon-mpc`."""

import sys

from platoon_mpc.cli.main import main

sys.exit(main())
