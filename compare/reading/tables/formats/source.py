"""From a path to bytes, out of any archive, and from bytes to text."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from compare.reading.tables import limits
from compare.reading.tables.table import Notes, Table
from compare.reading.tables.text import quoted
from fidelity.support import text
from fidelity.support.errors import InputError

ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_WORKBOOKS = (".xlsx", ".xls", ".ods")
_TABLES = (*_WORKBOOKS, ".csv", ".tsv", ".xml", ".json")
_NO_TABLES = ("/", ".pdf", ".md", ".png", ".jpg", ".docx")


def source_name(path: str | Path) -> str:
    """What messages call the file."""
    return text.printable(Path(path).name or str(path))


def read_bytes(path: str | Path) -> bytes:
    """The content of a file that exists, is not empty and is within the size limit."""
    file, shown, most = Path(path), text.printable(str(path)), limits.MAX_FILE_BYTES
    try:
        size = file.stat().st_size
        with file.open("rb") as stream:
            content = stream.read(most + 1 if size <= most else 0)  # A pipe states no size.
    except FileNotFoundError:
        raise InputError(f"{shown} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        cause = "it is a directory" if file.is_dir() else getattr(error, "strerror", error)
        raise InputError(f"{shown} cannot be opened: {cause}. Check the path.") from None
    if max(size, len(content)) > most:
        raise InputError(f"{shown} is larger than the limit of {most / 1e6:g} MB. Export less.")
    if not content or content.isspace():
        raise InputError(f"{shown} is empty. Download or save it again.")
    return content


def decode(content: bytes, source: str, notes: Notes, encoding: str | None = None) -> str:
    remedy = "Save it as CSV in UTF-8 or as .xlsx, or give --encoding, like cp1250 or utf-16-le"
    decoded, found = text.decode(content, source, remedy, encoding)
    if encoding is None and not found.startswith("utf"):
        notes.assume(f"The file is not UTF-8; read it as {found}. --encoding overrides it.")
    return decoded


def unpack(file: Table, content: bytes, sheet: str | None) -> tuple[bytes, str | None]:
    """The file inside, or the content itself, and --sheet if it is left to choose a sheet."""
    for magic, module in _COMPRESSIONS.items():
        if content.startswith(magic):
            content = module.open(io.BytesIO(content)).read(limits.MAX_UNPACKED_BYTES + 1)
            file.require_within(len(content), limits.MAX_UNPACKED_BYTES, "bytes unpacked")
    if not (archive := _archive(file, content)):
        return content, sheet
    # macOS adds a hidden twin of each file.
    paths = {x: PurePosixPath(x.lower()) for x in archive.namelist()}
    files = [x for x in paths if not (paths[x].name[:1] == "." or x.lower().endswith(_NO_TABLES))]
    tables = [x for x in files if paths[x].suffix in _TABLES] or files
    asked = (sheet or "").lower()
    named = [x for x in files if asked in (x.lower(), paths[x].name, paths[x].stem)]
    # Any other name can only be that of a workbook's sheet.
    fitting = named or [x for x in tables if sheet is None or paths[x].suffix in _WORKBOOKS]
    member = file.only_part(fitting, tables)
    file.notes.assume(f"Read {quoted(member)} from the archive.")
    if _archive(file, content := archive.read(member)):
        raise file.error("it holds another archive. Unpack it first.")
    return content, None if named else sheet


def _archive(file: Table, content: bytes) -> zipfile.ZipFile | None:
    """The content as a ZIP archive of files, which a workbook is not."""
    if not content.startswith(ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    size = sum(member.file_size for member in archive.infolist())
    file.require_within(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
    return None if any(x.startswith(("xl/", "mimetype")) for x in archive.namelist()) else archive
