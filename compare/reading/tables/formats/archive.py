"""The table inside a ZIP archive or a compressed file."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import Any

from compare.reading.tables import limits
from compare.reading.tables.table import Table
from compare.reading.tables.text import offers, quoted, vocabulary
from fidelity.support.errors import InputError

ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.error, zlib.error, lzma.LZMAError)
_WORKBOOKS = vocabulary(".xlsx .xls .ods")
_TABLES = _WORKBOOKS | vocabulary(".csv .tsv .xml .json")
_NO_TABLES = vocabulary(".pdf .md .png .jpg .docx")


def unpack(file: Table, content: bytes) -> tuple[bytes, str | None]:
    """The file inside, or the content itself, and --sheet if it is left to choose a sheet."""
    name = file.options.sheet
    try:
        for magic, module in _COMPRESSIONS.items():
            if content.startswith(magic):
                content = module.open(io.BytesIO(content)).read(limits.MAX_UNPACKED_BYTES + 1)
                file.require_within(len(content), limits.MAX_UNPACKED_BYTES, "bytes unpacked")
        if archive := _archive(file, content):
            member, name = _choose_member(file, archive.namelist(), name)
            file.notes.assume(f"Read {quoted(member)} from the archive.")
            if _archive(file, content := archive.read(member)):
                raise file.error("it holds another archive. Unpack it first.")
    except InputError:
        raise
    except _DAMAGE as error:
        cause = f"the workbook or archive is damaged ({quoted(error)})"
        raise file.error(f"{cause}. Download it again, or save it as CSV.") from None
    return content, name


def _archive(file: Table, content: bytes) -> zipfile.ZipFile | None:
    """The content as a ZIP archive of files, which a workbook is not."""
    if not content.startswith(ZIP):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    size = sum(member.file_size for member in archive.infolist())
    file.require_within(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
    return None if any(x.startswith(("xl/", "mimetype")) for x in archive.namelist()) else archive


def _choose_member(file: Table, names: list[str], name: str | None) -> tuple[str, str | None]:
    paths = {each: PurePosixPath(each.lower()) for each in names if not each.endswith("/")}
    # macOS adds a hidden twin of each file.
    files = [n for n, p in paths.items() if p.name[:1] != "." and p.suffix not in _NO_TABLES]
    tables = [each for each in files if paths[each].suffix in _TABLES] or files
    named = [n for n in files if name and name.lower() in (paths[n].name, paths[n].stem)]
    if len(named := [n for n in files if n == name] or named) == 1:
        return named[0], None
    # Any other name can only be that of a sheet.
    if len(fitting := [n for n in tables if name is None or paths[n].suffix in _WORKBOOKS]) == 1:
        return fitting[0], name
    if not tables:
        raise file.error("this is an archive without a table. Download it again.")
    cause = "holds several tables" if name is None else f"has no single file {quoted(name)}"
    raise file.error(f"it {cause}. Give {offers('--sheet', tables)}.")
