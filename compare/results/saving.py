"""The folder of `--out`, which every command saves in the same way."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from compare.writing.command_line import typed_words
from compare.writing.folder import Files, input_records, save_files, schedule_csv, to_json
from compare.writing.publishing import published
from compare.writing.tables.summary_tables import tables_of
from compare.writing.tables.table import Table
from compare.writing.tables.table_files import table_files
from fidelity.plants.electrolyser import Electrolyser

_WITH_REPORT = ("compare", "score", "study", "recommend")


def save_results(
    folder: str | Path,
    summary: Mapping[str, Any],
    schedules: Mapping[str, pd.DataFrame] | None = None,
    *,
    plant: Electrolyser | None = None,
    tables: Sequence[Table] = (),
    files: Files | None = None,
) -> None:
    """Save a summary that has its `stamp`, with its schedules, tables, report and other `files`.

    `plant` is needed only to draw a cell written in Python, which the summary cannot describe.
    """
    command, schedules = summary["command"], schedules or {}
    summary = published({**summary, "arguments": typed_words(), "files": input_records()})
    contents = {f"{name}.csv": schedule_csv(x) for name, x in schedules.items()} | {**(files or {})}
    contents["summary.json"] = to_json(summary)
    try:
        contents |= table_files(tables or tables_of(summary), summary.get("warnings", ()))
        if command in _WITH_REPORT:
            from compare.report.page import report_files

            contents |= report_files(summary, schedules, plant)
    except Exception:  # A fault in drawing must not lose the results.
        save_files(folder, command, contents)
        raise
    save_files(folder, command, contents)
