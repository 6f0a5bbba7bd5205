"""The table inside a ZIP archive or a compressed file."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from compare.reading.tables import limits
from compare.reading.tables.notes import Notes
from compare.reading.tables.text import listed, printable, quoted, vocabulary
from fidelity.support.errors import InputError

ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_TABLES = vocabulary(".csv .tsv .xlsx .xls .xml .json")
_NO_TABLES = vocabulary(".pdf .md .png .jpg .docx")


def unpack(content: bytes, source: str, name: str | None, notes: Notes) -> tuple[bytes, str | None]:
    """The file inside, or the content itself, and `name` if it is left to choose a sheet."""
    try:
        for magic, open_packed in _COMPRESSIONS.items():
            if content.startswith(magic):
                with open_packed(io.BytesIO(content)) as stream:
                    content = stream.read(limits.MAX_UNPACKED_BYTES + 1)
                _require_small(len(content), source)
        if archive := _archive(content, source):
            member, name = _choose_member(archive.namelist(), source, name)
            notes.assume(f"Read {quoted(member)} from the archive.")
            content = archive.read(member)
            if _archive(content, source):
                raise InputError(f"{source} holds another archive. Unpack it first.")
        return content, name
    except InputError:
        raise
    except (
        *(OSError, EOFError, ValueError, RuntimeError),
        *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    ) as error:
        raise InputError(
            f"{source} is a damaged workbook or archive ({printable(str(error))[:150]}). "
            "Download it again, or save it as CSV."
        ) from None


def _require_small(size: int, source: str) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source} unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES / 1e6:g} MB. "
            "Save the part that you need as CSV."
        )


def _archive(content: bytes, source: str) -> zipfile.ZipFile | None:
    """The content as a ZIP archive of files, which a workbook is not."""
    if not content.startswith(ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    _require_small(sum(member.file_size for member in archive.infolist()), source)
    if "mimetype" in archive.namelist():
        raise InputError(f"{source} is an OpenDocument file. Save it as .xlsx or CSV.")
    return None if any(name.startswith("xl/") for name in archive.namelist()) else archive


def _choose_member(names: list[str], source: str, name: str | None) -> tuple[str, str | None]:
    paths = {each: PurePosixPath(each.lower()) for each in names if not each.endswith("/")}
    # macOS adds a hidden twin of each file.
    files = [n for n, p in paths.items() if p.name[:1] != "." and p.suffix not in _NO_TABLES]
    tables = [each for each in files if paths[each].suffix in _TABLES] or files
    if name is not None:
        named = [each for each in files if each == name]
        named = named or [n for n in files if name.lower() in (paths[n].name, paths[n].stem)]
        if len(named) == 1:
            return named[0], None
    # Any other name can only be that of a sheet.
    fitting = [each for each in tables if name is None or paths[each].suffix == ".xlsx"]
    if len(fitting) == 1:
        return fitting[0], name
    if not tables:
        raise InputError(f"{source} is an archive without a table. Download it again.")
    cause = "holds several tables" if name is None else f"has no single file {quoted(name)}"
    raise InputError(f"{source} {cause}. Choose --sheet from {listed(tables)}.")
