"""Results as text tables and files.

`summary_tables` lays out any summary, for the terminal, the report and a paper alike, and `advice`
words its verdict. `folder` writes files whole and loses none. `model_files` and `other_tools` hand
models on.
"""

__all__ = [
    "advice",
    "calibration_table",
    "command_line",
    "error_table",
    "folder",
    "model_files",
    "other_tools",
    "ownership",
    "study_table",
    "summary_tables",
    "tables",
    "wording",
]
