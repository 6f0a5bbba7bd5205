"""From a file's bytes to rows of text, a file for each format.

`compare.reading.tables.reader` chooses among them by the content.
"""

__all__ = [
    "archive",
    "delimited",
    "entsoe",
    "html",
    "json_records",
    "source",
    "workbook",
    "xml_records",
]
