"""Which files of a folder h2fid wrote, and for which command, so that no other is replaced."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

RECORD = ".h2fid.json"
_FORMAT_VERSION = 1
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)


class Origin(NamedTuple):
    command: str
    sha256: str

    @classmethod
    def of(cls, command: str, content: bytes) -> "Origin":
        return cls(command, hashlib.sha256(content).hexdigest())


def own_files(folder: Path) -> dict[str, Origin]:
    """The files that h2fid wrote here and nobody has changed since. Only the record proves it."""
    try:
        recorded = _recorded(folder)
    except _UNREADABLE:  # Then nothing counts as ours, and so nothing is replaced.
        return {}
    return {
        name: origin
        for name, origin in recorded.items()
        if (content := content_of(folder / name)) is not None
        and origin == Origin.of(origin.command, content)
    }


def record_of(files: dict[str, Origin]) -> bytes:
    listed = {name: files[name]._asdict() for name in sorted(files)}
    return json.dumps({"format_version": _FORMAT_VERSION, "files": listed}, indent=1).encode()


def content_of(path: Path) -> bytes | None:
    """None unless it is a plain file that can be read."""
    with suppress(OSError, ValueError):
        if path.is_file() and not path.is_symlink():
            return path.read_bytes()
    return None


def _recorded(folder: Path) -> dict[str, Origin]:
    files = json.loads((folder / RECORD).read_bytes())["files"]
    return {
        name: Origin(**origin)
        for name, origin in files.items()
        if origin["command"].isalpha() and not Path(name).anchor and ".." not in Path(name).parts
    }
