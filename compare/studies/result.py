"""A finished study, as a table, a document and files."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from compare.metrics import Figures
from compare.output import to_json, write_files
from compare.tables import csv_safe

_TEXT = ("prices", "currency", "plant", "heat", "shape", "fit", "engine")
_RANGES = ("required_profit_per_day", "break_even_hydrogen_price")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The cases of a study that finished, and those that did not."""

    _document: Figures
    _stamp: Figures

    @property
    def table(self) -> pd.DataFrame:
        """One row per finished case. A range becomes two columns, `..._low` and `..._high`."""
        table = pd.DataFrame([_flat(row) for row in self._document["rows"]])
        empty = [name for name in table if name not in _TEXT and table[name].isna().all()]
        return table.astype(dict.fromkeys(empty, float))

    @property
    def failures(self) -> list[Figures]:
        """For each failure: the case's labels, the `task` that failed, and its `error`."""
        return deepcopy(list(self._document["failures"]))

    def summary(self) -> Figures:
        """What `h2fid study --json` prints."""
        return deepcopy(self._document)

    def save(self, folder: str | Path) -> None:
        """Write `summary.json`, `study.csv` and the report."""
        from compare.report.page import report_files

        summary, table = self.summary() | self._stamp, self.table
        inert = table.assign(**{name: table[name].map(csv_safe) for name in _TEXT if name in table})
        csv = inert.to_csv(index=False, float_format="%.12g", lineterminator="\n")
        # The figures go first, so that a fault in drawing them cannot lose them.
        write_files(folder, {"study.csv": csv, "summary.json": to_json(summary)})
        write_files(folder, report_files(summary, {}, None))

    def __repr__(self) -> str:
        return f"<Study: {len(self._document['rows'])} rows, {len(self.failures)} failures>"


def _flat(row: Figures) -> Figures:
    flat = {}
    for name, value in row.items():
        if name.endswith(_RANGES):
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        else:
            flat[name] = value
    return flat
