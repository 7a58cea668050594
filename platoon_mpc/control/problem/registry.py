"""The cost terms and constraints that make up the problem at every stage."""

COSTS = [
    "costs.spacing_error:spacing_error",
    "costs.relative_speed:relative_speed",
    "costs.effort:effort",
    "costs.spacing_rate:spacing_rate",
    "costs.jerk:jerk",
]
CONSTRAINTS = [
    "constraints.command_limits:max_command",
    "constraints.command_limits:min_command",
    "constraints.speed_limits:max_speed",
    "constraints.speed_limits:min_speed",
    "constraints.safety_distance:safety_distance",
]
CONSTRAINT_COUNT = len(CONSTRAINTS)
