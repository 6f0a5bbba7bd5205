"""Results as text and files.

`tables` lays out a summary, and `advice` words its verdict. `folder` writes files whole and loses
none. `model_files` and `other_tools` hand models on.
"""

__all__ = [
    "advice",
    "command_line",
    "folder",
    "model_files",
    "notebook",
    "other_tools",
    "ownership",
    "publishing",
    "rebuilt_command",
    "standard_output",
    "tables",
    "wording",
]
