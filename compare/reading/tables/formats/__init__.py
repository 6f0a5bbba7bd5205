"""From a file's bytes to rows of text. `compare.reading.tables.reader` chooses the format."""

__all__ = ["archive", "delimited", "entsoe", "records", "source", "workbook"]
