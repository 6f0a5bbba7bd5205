"""Sizes past which a file is refused before it is parsed. All are far above real use."""

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_STEPS = 2_000_000
MAX_ROWS = 3_000_000  # of a table from which one series is chosen
MAX_COLUMNS = 2_000
MAX_CELLS = 30_000_000
