"""The safety campaign of docs/safety.md."""

import sys

from platoon_mpc.studies.campaign.command import main

if __name__ == "__main__":
    sys.exit(main())
