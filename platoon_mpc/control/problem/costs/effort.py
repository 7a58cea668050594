"""The paper's third cost term, which it calls ride comfort."""

from platoon_mpc.control.jit import kernel
from platoon_mpc.control.problem.data import Pair, Stage
from platoon_mpc.control.problem.terms import Cost, Quantities, slopes


@kernel
def effort(pair: Pair, stage: Stage, at: Quantities) -> Cost:
    """½ τ² ζ (u_ahead − u)²: the difference between neighbours' commands, in m/s².

    ζ is `weights.comfort`. Raising it gives gentler corrections and larger errors. Follower 1's
    term has no u_ahead, so the command that holds its speed has a cost, and that causes the
    paper's steady spacing error. With `--offset-free`, net accelerations are compared instead.
    """
    weight, ahead = pair.near * pair.period**2 * stage.share * stage.zeta, pair.ahead_effort
    if pair.net_effort:
        error = ahead * at.ahead_acceleration - at.acceleration
        return Cost(weight, error, slopes(acceleration=-1.0, ahead_acceleration=ahead))
    error = ahead * at.ahead_command - at.command
    return Cost(weight, error, slopes(command=-1.0, ahead_command=ahead))
