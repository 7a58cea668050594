"""Small real runs, saved as `platoon-mpc run` saves them."""

from platoon_mpc.settings.loading import load_settings
from platoon_mpc.sim.simulation import simulate
from platoon_mpc.views.saving import save_run


def save_small_run(folder, **options):
    folder.mkdir(parents=True)
    trace = folder.parent / "dip.csv"
    trace.write_text("time_s,speed_mps\n0,25\n2,25\n6,17\n12,22\n")
    run = simulate(load_settings(**{"followers": 2, "leader": str(trace), **options}))
    return run, save_run(run, folder)
