"""The cost terms and constraints that make up the problem at every stage."""

COSTS = [
    "costs.spacing_error:spacing_error",
    "costs.relative_speed:relative_speed",
    "costs.effort:effort",
    "costs.spacing_rate:spacing_rate",
    "costs.jerk:jerk",
    "costs.closing:closing_speed",
    "costs.closing:closing_effort",
    "costs.breathing:breathing",
]
CONSTRAINTS = [
    "constraints.command_limits:max_command",
    "constraints.command_limits:min_command",
    "constraints.speed_limits:max_speed",
    "constraints.speed_limits:min_speed",
    "constraints.safety_distance:safety_distance",
]
COMFORT_CONSTRAINTS = [
    "constraints.comfort_limits:comfortable_braking",
    "constraints.comfort_limits:comfortable_acceleration",
    "constraints.comfort_limits:falling_jerk",
    "constraints.comfort_limits:rising_jerk",
    "constraints.least_gap:least_gap",
    "constraints.guard_distance:guard_distance",
]
COST_COUNT, CONSTRAINT_COUNT = len(COSTS), len(CONSTRAINTS) + len(COMFORT_CONSTRAINTS)
