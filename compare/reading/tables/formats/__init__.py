"""From a file's bytes to a table. `compare.reading.tables.reader` chooses the format."""

__all__ = ["delimited", "records", "source", "workbook"]
