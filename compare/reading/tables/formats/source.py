"""From a path to bytes, and from bytes to text."""

from pathlib import Path

from compare.reading.tables import limits
from compare.reading.tables.table import Notes
from fidelity.support import text
from fidelity.support.errors import InputError

_REMEDY = "Save it as CSV in UTF-8 or as .xlsx, or give --encoding, like cp1250 or utf-16-le"


def source_name(path: str | Path) -> str:
    """What messages call the file."""
    return text.printable(Path(path).name or str(path))


def read_bytes(path: str | Path) -> bytes:
    """The content of a file that exists, is not empty and is within the size limit."""
    file, shown, most = Path(path), text.printable(str(path)), limits.MAX_FILE_BYTES
    try:
        if file.is_dir():
            raise IsADirectoryError("it is a directory")
        size = file.stat().st_size
        with file.open("rb") as stream:
            content = stream.read(most + 1 if size <= most else 0)  # A pipe states no size.
    except FileNotFoundError:
        raise InputError(f"{shown} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{shown} cannot be opened: {cause}. Check the path.") from None
    if max(size, len(content)) > most:
        raise InputError(f"{shown} is larger than the limit of {most / 1e6:g} MB. Export less.")
    if not content or content.isspace():
        raise InputError(f"{shown} is empty. Download or save it again.")
    return content


def decode(content: bytes, source: str, notes: Notes, encoding: str | None = None) -> str:
    decoded, found = text.decode(content, source, _REMEDY, encoding)
    if encoding is None and not found.startswith("utf"):
        notes.assume(f"The file is not UTF-8; read it as {found}. --encoding overrides it.")
    return decoded
