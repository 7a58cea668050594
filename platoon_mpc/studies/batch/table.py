"""results.csv: a row for each finished run."""

import csv
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from platoon_mpc.studies.batch.store import Store
from platoon_mpc.studies.batch.study import Axis
from platoon_mpc.support.files import whole_file
from platoon_mpc.support.tables import inert

FORMAT = 1
TABLE = "results.csv"


def write_table(store: Store, axes: Sequence[Axis], path: Path) -> None:
    """The varied options, `error`, every figure that any run has, and `format`."""
    varied = [axis.name for axis in axes]
    names = dict.fromkeys(name for row in store.rows() for name in row.figures)
    figures = [name for name in names if name not in (*varied, "error", "format")]
    with (
        whole_file(path) as partial,
        partial.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*varied, "error", *figures, "format"])
        for row in store.rows():
            labels = [axis.labels[at] for axis, at in zip(axes, row.combination, strict=True)]
            cells = [*labels, row.failure, *map(row.figures.get, figures), FORMAT]
            writer.writerow(map(_cell, cells))


def _cell(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, bool | list) else inert(value)
