"""Results as tables of text, the same for the terminal, the report and a paper.

`summary_tables` lays out any summary, and `table_files` writes that as CSV, Markdown and TeX.
"""

__all__ = [
    "calibration_table",
    "columns",
    "error_table",
    "short_table",
    "study_table",
    "summary_tables",
    "table",
    "table_files",
]
