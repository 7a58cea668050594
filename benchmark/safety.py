"""The safety campaign of docs/safety.md."""

import sys

from platoon_mpc.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["safety", *sys.argv[1:]]))
