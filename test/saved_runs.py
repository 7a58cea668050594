"""Small real runs, saved as `platoon-mpc run` saves them."""

from platoon_mpc.analysis.output import save_run
from platoon_mpc.analysis.simulation import simulate
from platoon_mpc.model.loading import load_settings


def save_small_run(folder, **options):
    folder.mkdir(parents=True)
    trace = folder.parent / "dip.csv"
    trace.write_text("time_s,speed_mps\n0,25\n2,25\n6,17\n12,22\n")
    run = simulate(load_settings(**{"followers": 2, "leader": str(trace), **options}))
    return run, save_run(run, folder)
