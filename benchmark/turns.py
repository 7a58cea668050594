"""Time one closed loop for each line of options that comes in. Either release can run this."""

import json
import resource
import sys
import time

from platoon_mpc.api import load_settings
from platoon_mpc.leader.motion import leader_motion

try:
    from platoon_mpc.sim.simulation import start
except ImportError:
    from platoon_mpc.analysis.simulation import start

for line in sys.stdin:
    settings = load_settings(**json.loads(line))
    _, steps = start(settings, leader_motion(settings))
    began = time.perf_counter()
    count = sum(1 for _ in steps)
    seconds = (time.perf_counter() - began) / count
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(json.dumps([seconds, megabytes]), flush=True)
