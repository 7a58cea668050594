"""The figures of Shen, Kammara and Du, Tables 4 to 8. They are only ever shown beside ours."""

PLATOONS = ("small", "medium", "large")
SCENARIOS = (1, 2, 3)
HORIZONS = (1, 2, 3, 4, 5)
SCENARIO_3_MAX_ACCEL = 1.8

# By scenario, a row per horizon, then (mean, variance) per platoon. Seconds, in MATLAB.
_TIME = {
    1: (
        ((0.0952, 3.43e-4), (0.1333, 1.44e-4), (0.1087, 2.32e-4)),
        ((0.1616, 1.6e-3), (0.2795, 4.5e-3), (0.2759, 1.6e-3)),
        ((0.1721, 1.40e-3), (0.2673, 4.11e-3), (0.2667, 2.35e-3)),
        ((0.1665, 6.33e-4), (0.2535, 2.02e-3), (0.3038, 0.1440)),
        ((0.2243, 0.2340), (0.3056, 0.4440), (0.3296, 0.4240)),
    ),
    2: (
        ((0.1098, 7.33e-4), (0.1421, 2.55e-4), (0.1204, 7.54e-4)),
        ((0.1771, 1.2e-3), (0.2857, 6.7e-3), (0.2814, 3.3e-3)),
        ((0.1939, 4.83e-4), (0.2804, 2.78e-3), (0.2734, 1.62e-3)),
        ((0.2241, 9.58e-3), (0.3165, 5.93e-3), (0.3681, 0.0241)),
        ((0.2418, 0.0113), (0.3051, 0.0109), (0.3449, 0.0150)),
    ),
    3: (
        ((0.1109, 1.2e-3), (0.1408, 4.09e-4), (0.1125, 8.38e-4)),
        ((0.1559, 2.3e-3), (0.2528, 6.3e-3), (0.2503, 4.8e-3)),
        ((0.2257, 0.1320), (0.2398, 4.91e-3), (0.2437, 3.98e-3)),
        ((0.2053, 7.73e-3), (0.2883, 9.73e-3), (0.3216, 0.0132)),
        ((0.2256, 0.0136), (0.2882, 0.0135), (0.3250, 0.0249)),
    ),
}
# By scenario, (mean, variance) per platoon. The paper has them for a horizon of 1 only.
_RELATIVE_ERROR = {
    1: ((1.07e-3, 1.44e-7), (5.66e-4, 1.24e-6), (5.29e-4, 5.14e-8)),
    2: ((9.11e-4, 3.82e-6), (1.11e-3, 7.54e-6), (4.38e-4, 2.73e-8)),
    3: ((1.47e-3, 3.51e-6), (6.85e-4, 8.41e-7), (5.85e-4, 2.45e-7)),
}
# A row per horizon, in metres: the three platoons in scenarios 1 and 2, then in scenario 3.
_STEADY_ERROR = (
    (0.0571, 0.0941, 0.1138, 0.0, 0.0431, 0.0),
    (0.1107, 0.1507, 0.2738, 0.1003, 0.1277, 0.2199),
    (0.1122, 0.1530, 0.2793, 0.1051, 0.1369, 0.2374),
    (0.1321, 0.1687, 0.2831, 0.1142, 0.1363, 0.2106),
    (0.1438, 0.1880, 0.3052, 0.1438, 0.1538, 0.2342),
)


def published(platoon: str, scenario: int, horizon: int) -> dict[str, float]:
    """The paper's figures for one case, under the names that ours have."""
    column = PLATOONS.index(platoon)
    mean, variance = _TIME[scenario][horizon - 1][column]
    figures = {
        "steady_error_m": _STEADY_ERROR[horizon - 1][column + 3 * (scenario == 3)],
        "time_mean_s": mean,
        "time_variance_s2": variance,
    }
    if horizon == 1:
        mean, variance = _RELATIVE_ERROR[scenario][column]
        figures.update(relative_error_mean=mean, relative_error_variance=variance)
    return figures
