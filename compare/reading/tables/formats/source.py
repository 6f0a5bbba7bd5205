"""From a path to bytes, and from bytes to text."""

import os.path
import re
from pathlib import Path

from compare.reading.tables import limits
from compare.reading.tables.notes import Notes
from fidelity.support.errors import InputError
from fidelity.support.text import marked_encoding, printable

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted workbook. Save it as .xlsx or CSV",
    b"%PDF": "a PDF document. Download the table as CSV or .xlsx",
    b"PAR1": "a Parquet file. Write it as CSV",
}


def source_name(path: str | Path) -> str:
    """What messages call the file."""
    return printable(Path(path).name or str(path))


def read_bytes(path: str | Path) -> bytes:
    """The content of a file that exists, is not empty and is within the size limit."""
    file, shown = Path(path), printable(str(path))
    if os.path.isdir(file):
        raise InputError(f"{shown} is a directory. Give the path of a file.")
    try:
        size = file.stat().st_size
        content = b""
        if size <= limits.MAX_FILE_BYTES:
            with file.open("rb") as stream:
                content = stream.read(limits.MAX_FILE_BYTES + 1)  # A pipe states no size.
    except FileNotFoundError:
        raise InputError(f"{shown} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{shown} cannot be opened: {cause}. Check the path.") from None
    if max(size, len(content)) > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{shown} is larger than the limit of {limits.MAX_FILE_BYTES / 1e6:g} MB. "
            "Export a shorter period or fewer columns."
        )
    if not content.strip():
        raise InputError(f"{shown} is empty. Download or save it again.")
    return content


def decode(content: bytes, source: str, notes: Notes) -> str:
    """Text in the marked encoding, else in UTF-8, else in the Western Windows code page."""
    for magic, remedy in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise InputError(f"{source} is {remedy}.")
    encoding = marked_encoding(content) or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{source} begins as {encoding} text but byte {error.start} is not. "
                "Save it again as UTF-8."
            ) from None
        text = _decode_leniently(content, notes)
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    if re.search(r"[\x00-\x06]", text):
        raise InputError(f"{source} holds binary data, not a table. Save it as CSV or .xlsx.")
    return text


def _decode_leniently(content: bytes, notes: Notes) -> str:
    text = content.decode("utf-8", errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    if 2 * text.count("\ufffd") <= beyond_ascii:
        notes.assume("Read the file as UTF-8, although some of its bytes are not.")
        return text
    notes.assume("The file is not UTF-8; read it as Windows-1252.")
    return content.decode("cp1252", errors="replace")


def _unmarked_utf16(content: bytes) -> str | None:
    """UTF-16 shows itself by the zero byte beside each ASCII character."""
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 3 and min(even, odd) < 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
