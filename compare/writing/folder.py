"""Result files, written whole or not at all, and never over what is not theirs to replace."""

import json
import os
import signal
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from compare.writing.ownership import RECORD, Origin, content_of, own_files, record_of
from fidelity.support.errors import InputError
from fidelity.support.interrupts import held_back
from fidelity.support.paths import file_record, listed_paths
from fidelity.support.progress import log

Files = Mapping[str, str | bytes]

_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())


def to_json(document: Mapping[str, Any]) -> str:
    def plain(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        raise TypeError(f"{type(value).__name__} is not JSON")

    return json.dumps(document, indent=2, allow_nan=False, default=plain) + "\n"


def schedule_csv(schedule: pd.DataFrame) -> str:
    starts = pd.DatetimeIndex(schedule.index)
    starts = starts if starts.tz else starts.tz_localize("UTC")
    table = schedule.set_axis(pd.Index([start.isoformat() for start in starts], name="start"))
    return table.astype({"cold_start": int}).to_csv(float_format="%.12g", lineterminator="\n")


def require_writable(folder: str | Path) -> None:
    """Fail now rather than after the work. Creates nothing."""
    path = Path(folder).absolute()
    existing = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not existing.is_dir():
        raise InputError(f"Cannot write to {folder}: {existing} is not a folder. Choose another.")
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None


@contextmanager
def keeping_inputs(arguments: Iterable[object]) -> Iterator[None]:
    """Within this, `save_files` replaces no file that one of `arguments` names."""
    token = _inputs.set((*_inputs.get(), *_files_among(arguments)))
    try:
        yield
    finally:
        _inputs.reset(token)


def input_records() -> list[dict[str, str]]:
    """The name and hash of each file that the command was given."""
    return [file_record(path) for path in dict.fromkeys(_inputs.get()) if os.path.isfile(path)]


def _files_among(arguments: Iterable[object]) -> Iterator[Path]:
    for argument in arguments:
        if isinstance(argument, list | tuple):
            yield from _files_among(argument)
        elif isinstance(argument, str | Path):
            yield from map(Path, filter(os.path.isfile, listed_paths(str(argument))))


def save_files(folder: str | Path, command: str, files: Files, *, redrawn: bool = False) -> None:
    """Save a command's results, replacing only what that command wrote here before.

    Anything else in the way is kept under another name: a user's file, another command's, one that
    was edited, or an input. A note says so, and names what remains of earlier runs,
    unless the files are `redrawn` from those.
    """
    folder = Path(folder)
    contents = {name: _encoded(content) for name, content in files.items()}
    own, kept = own_files(folder), {}
    earlier = [x for x in own if x not in contents and not _is_input(folder / x)]
    for name, content in list(contents.items()):
        path, origin = folder / name, own.get(name)
        if path.parent != folder and os.path.lexists(path.parent) and not path.parent.is_dir():
            kept[path.parent] = _free_name(path.parent, "kept")
        elif content_of(path) == content:
            del contents[name]  # Nothing to write, and it stays whose it was.
            continue
        elif os.path.lexists(path):
            other = origin and origin.command != command and origin.command
            if other or not origin or _is_input(path):
                kept[path] = _free_name(path, other or "kept")
        own[name] = Origin.of(command, content)
    _write(folder, {**contents, RECORD: record_of(own)}, kept)
    if kept:
        moves = (f"{old.relative_to(folder)} as {new.name}" for old, new in kept.items())
        log.warning(f"What was in the way in {folder} is kept: {', '.join(moves)}.")
    if earlier and not redrawn:
        log.warning(f"From an earlier run, {folder} still has {_briefly(earlier)}.")


def write_files(folder: str | Path, files: Files) -> None:
    """Write files whatever is there: for a name that the user chose, or that only h2fid uses."""
    folder = Path(folder)
    for name in files:
        require_writable((folder / name).parent)
        if (folder / name).is_dir():
            raise InputError(f"Cannot write {folder / name}: it is a folder. Move it away.")
    _write(folder, {name: _encoded(content) for name, content in files.items()}, {})


def _write(folder: Path, files: Mapping[str, bytes], kept: Mapping[Path, Path]) -> None:
    """Write all files aside, then move them into place in order, holding off Ctrl-C meanwhile."""
    require_writable(folder)
    target = folder
    try:
        with held_back(signal.SIGINT, signal.SIGTERM):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".h2fid-", dir=folder) as aside:
                for number, (name, content) in enumerate(files.items()):
                    target = folder / name
                    Path(aside, str(number)).write_bytes(content)
                for target, new in kept.items():
                    target.rename(new)
                for number, name in enumerate(files):
                    target = folder / name
                    target.parent.mkdir(exist_ok=True)
                    Path(aside, str(number)).replace(target)
    except OSError as error:  # It would name the file aside, or none at all.
        cause = error.strerror or error
        raise OSError(f"Cannot write {target}: {cause}. Mend that, or save elsewhere.") from error


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _is_input(path: Path) -> bool:
    for given in _inputs.get():
        with suppress(OSError, ValueError):
            if path.samefile(given):
                return True
    return False


def _free_name(path: Path, mark: str) -> Path:
    """Such as summary.compare.json, and then summary.compare-2.json."""
    names = (f"{path.stem}.{mark}{f'-{n}' * (n > 1)}{path.suffix}" for n in count(1))
    return next(x for x in map(path.with_name, names) if not os.path.lexists(x))


def _briefly(names: list[str]) -> str:
    figures = [name for name in names if name.startswith("figures/")]
    shown = sorted(set(names) - set(figures))
    return ", ".join(shown + (figures if len(figures) < 4 else [f"{len(figures)} in figures/"]))
