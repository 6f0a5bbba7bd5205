"""Which files of a folder h2fid wrote, and for which command, so that no other is replaced."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

RECORD = ".h2fid.json"
_FORMAT_VERSION = 1
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)

# Release 0.1 kept no record. These are its files, besides the summary and the schedules of runs.
_REPORT = ("report.html", "figures/*.svg")
_FIRST_RELEASE = {
    "compare": _REPORT,
    "study": ("study.csv", *_REPORT),
    "score": ("realised.csv",),
    "fit": ("planes.json", "planes.csv"),
    "calibrate": ("plant.toml", "residuals.csv", "calibration.png"),
}


class Origin(NamedTuple):
    command: str
    sha256: str

    @classmethod
    def of(cls, command: str, content: bytes) -> "Origin":
        return cls(command, hashlib.sha256(content).hexdigest())


def own_files(folder: Path) -> dict[str, Origin]:
    """The files that h2fid wrote here and nobody has changed since, by name."""
    try:
        recorded = _recorded(folder) if (folder / RECORD).exists() else _unrecorded(folder)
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
    return {name: Origin(**x) for name, x in files.items() if x["command"].isalpha()}


def _unrecorded(folder: Path) -> dict[str, Origin]:
    summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
    command = summary["command"]
    if not (command.isalpha() and summary["versions"]["h2fid"]):
        return {}
    patterns = ["summary.json", *_FIRST_RELEASE.get(command, ())]
    patterns += ["optimum.csv"] * bool(summary.get("optimum"))
    for run in summary.get("runs", ()):
        kinds = ("planned", "realised") if command == "compare" else ("planned",)
        patterns += [f"{kind}-{run['name']}.csv" for kind in kinds]
    paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return {x.relative_to(folder).as_posix(): Origin.of(command, x.read_bytes()) for x in paths}
