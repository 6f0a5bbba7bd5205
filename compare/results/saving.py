"""The folder of `--out`, which every command saves in the same way."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from compare.analysis.figures.documents import Document
from compare.writing.command_line import typed_words
from compare.writing.folder import Files, input_records, save_files, schedule_csv, to_json
from compare.writing.publishing import published
from compare.writing.tables.summary_tables import tables_of
from compare.writing.tables.table_files import table_files
from fidelity.plants.electrolyser import Electrolyser

_WITHOUT_REPORT = ("dispatch", "optimum", "fit", "calibrate")


def save_results(
    folder: str | Path,
    document: Document,
    schedules: Mapping[str, pd.DataFrame] | None = None,
    plant: Electrolyser | None = None,
    files: Files | None = None,
) -> None:
    """Save a document with its schedules, tables, report and other `files`."""
    command, schedules = document.command, schedules or {}
    given = {"arguments": typed_words(), "files": input_records()}
    summary = published(document.to_json() | given)
    contents = {f"{name}.csv": schedule_csv(x) for name, x in schedules.items()} | {**(files or {})}
    contents["summary.json"] = to_json(summary)
    try:
        document = document.model_validate(summary)
        contents |= table_files(tables_of(document), document.warnings)
        if command not in _WITHOUT_REPORT:
            from compare.report.page import report_files
            from compare.report.saved import as_saved

            contents |= report_files(as_saved(document, schedules, plant))
    except Exception:  # A fault in drawing must not lose the results.
        save_files(folder, command, contents)
        raise
    save_files(folder, command, contents)
