"""A finished study, as a table and a document."""

from copy import deepcopy
from dataclasses import dataclass

import pandas as pd

from compare.analysis.figures.json_figures import Figures
from compare.reading.tables.text import vocabulary

TEXT_COLUMNS = vocabulary(
    "prices currency plant plant_kind site heat shape fit breakpoints engine hold beyond_limits"
)
_RANGES = ("required_profit_per_day", "break_even_hydrogen_price")


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """The cases of a study that finished, and those that did not."""

    findings: Figures
    stamp: Figures

    @property
    def table(self) -> pd.DataFrame:
        """One row per finished case. A range becomes two columns, `..._low` and `..._high`."""
        table = pd.DataFrame([_flat(row) for row in self.findings["rows"]])
        empty = [name for name in table if name not in TEXT_COLUMNS and table[name].isna().all()]
        return table.astype(dict.fromkeys(empty, float))

    @property
    def failures(self) -> list[Figures]:
        """For each failure: the case's labels, the `task` that failed, and its `error`."""
        return deepcopy(list(self.findings["failures"]))

    def __repr__(self) -> str:
        return f"<Study: {len(self.findings['rows'])} rows, {len(self.failures)} failures>"


def _flat(row: Figures) -> Figures:
    flat = {}
    for name, value in row.items():
        if name.endswith(_RANGES):
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        else:
            flat[name] = " ".join(value) if isinstance(value, list) else value
    return flat
