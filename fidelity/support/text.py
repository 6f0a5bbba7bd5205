"""Text from a user's file: its encoding, and a form that is safe to show."""

import codecs
import re
import unicodedata

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_ESCAPE_SEQUENCE = re.compile(r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)")


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark names."""
    return next((e for e, marks in _BYTE_ORDER_MARKS.items() if content.startswith(marks)), None)


def printable(text: str) -> str:
    """One line without the escape sequences and control characters that a terminal would obey."""
    spaced = re.sub(r"[\t\n\r\u2028\u2029]", " ", _ESCAPE_SEQUENCE.sub("", text))
    return "".join(char for char in spaced if not unicodedata.category(char).startswith("C"))
