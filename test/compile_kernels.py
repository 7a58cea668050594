"""Fill the kernels' cache once, where each of the tests' workers would do so at the same time."""

from platoon_mpc.api import load_settings, simulate

if __name__ == "__main__":
    for options in (
        {"method": "scp-dr"},
        {"method": "sweep"},
        {"platoon": "cars"},
        {"platoon": "trucks"},
    ):
        simulate(load_settings(followers=2, duration=1, **options))
