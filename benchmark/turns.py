"""Time one closed loop for each line of options that comes in, here or in the last release."""

import functools
import json
import resource
import sys
import time

from platoon_mpc.api import load_settings
from platoon_mpc.sim import simulation

for line in sys.stdin:
    settings = load_settings(**json.loads(line))
    if hasattr(simulation, "Simulation"):
        loop = simulation.Simulation(settings)
        count, run = loop.motion.last_step + 1, loop.run
    else:
        motion = simulation.leader_motion(settings)
        count, steps = motion.last_step + 1, simulation.start(settings, motion)[1]
        run = functools.partial(list, steps)
    began = time.perf_counter()
    run()
    seconds = (time.perf_counter() - began) / count
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(json.dumps([seconds, megabytes]), flush=True)
