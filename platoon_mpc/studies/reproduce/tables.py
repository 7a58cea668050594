"""The paper's tables in Markdown, each published value beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any

from platoon_mpc.studies.reproduce.published import published
from platoon_mpc.studies.reproduce.runs import PaperCase

Figures = Mapping[PaperCase, Mapping[str, Any]]

# By figure: its title, the factor to the title's unit, and its format.
TABLES = {
    "steady_error_m": ("Steady spacing error (m)", 1.0, ".4f"),
    "max_spacing_error_m": ("Largest spacing error (m)", 1.0, ".3f"),
    "time_mean_s": ("Time per vehicle and step: mean (ms)", 1e3, ".3g"),
    "time_variance_s2": ("Time per vehicle and step: variance (s²)", 1.0, ".1e"),
    "relative_error_mean": ("Relative error of the commands: mean", 1.0, ".1e"),
    "relative_error_variance": ("Relative error of the commands: variance", 1.0, ".1e"),
    "rounds_mean": ("Rounds per step: mean", 1.0, ".0f"),
    "messages_mean": ("Messages per vehicle and step: mean", 1.0, ".0f"),
}


def table(name: str, cases: Sequence[PaperCase], figures: Figures) -> str:
    """One figure of ``cases``: a row per scenario and horizon, and a column per platoon."""
    title, factor, form = TABLES[name]
    platoons = list(dict.fromkeys(case.platoon for case in cases))
    methods = list(dict.fromkeys(case.method for case in cases))
    in_paper = any(name in published(*case[:3]) for case in cases)
    rows = [["Scenario", "p", *platoons]]
    for scenario, horizon in sorted({(case.scenario, case.horizon) for case in cases}):
        rows.append([str(scenario), str(horizon)])
        for platoon in platoons:
            sources = [published(platoon, scenario, horizon)] * in_paper + [
                figures.get(PaperCase(platoon, scenario, horizon, method), {}) for method in methods
            ]
            values = [source.get(name) for source in sources]
            rows[-1].append(
                " / ".join("–" if it is None else format(factor * it, form) for it in values)
            )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
    order = " / ".join(["published"] * in_paper + [f"`{method}`" for method in methods])
    return "\n".join([f"## {title}", "", f"Each cell: {order}.", "", *lines, ""])


def all_tables(cases: Sequence[PaperCase], figures: Figures) -> str:
    """The text of tables.md."""
    heading = (
        "# The paper's tables, and ours\n\n"
        f"{len(figures)} of {len(cases)} runs are done. A dash is a figure that the paper does not "
        "give, or a run not done.\nOur times are processor time on the machine that ran this; the "
        "paper's are MATLAB's on an i7-8550U.\n"
    )
    return "\n".join([heading, *(table(name, cases, figures) for name in TABLES)])
