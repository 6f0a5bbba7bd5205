"""Result files, written whole or not at all, and never over what is not theirs to replace."""

import glob
import json
import os
import shutil
import signal
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import chain, count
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

_LOCK = ".h2fid.lock"
_LOCK_SECONDS = 120
_ASIDE, _ANY_ASIDE = ".h2fid-incoming", ".h2fid-????????"  # 0.2.0 drew eight letters at random.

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
    # Not by tempfile, which on Windows takes a refusal for a name in use and tries on and on.
    probe = existing / f".h2fid-{uuid.uuid4().hex}"
    try:
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None


@contextmanager
def keeping_inputs(arguments: Iterable[object]) -> Iterator[None]:
    """Within this, `save_files` replaces and removes no file that one of `arguments` names."""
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
    """Save a command's results in place of all that the same command wrote here before.

    Anything else in the way is kept under another name: a user's file, another command's, one that
    was edited, or an input. Files that are `redrawn` from the earlier results leave the rest alone.
    """
    folder = Path(folder)
    contents = {name: _encoded(content) for name, content in files.items()}
    with locked(folder):
        own, kept = own_files(folder), {}
        earlier = [x for x in own if not (redrawn or x in contents or _is_input(folder / x))]
        outdated = [x for x in earlier if own[x].command == command]
        for name, content in list(contents.items()):
            path, origin = folder / name, own.get(name)
            if path.parent != folder and os.path.lexists(path.parent) and not path.parent.is_dir():
                kept[path.parent] = free_name(path.parent)
            elif content_of(path) == content:
                del contents[name]  # Nothing to write, and it stays whose it was.
                continue
            elif origin and origin.command != command:
                kept[path] = free_name(path, origin.command)
            elif origin and not _is_input(path):
                outdated.append(name)
            elif os.path.lexists(path):
                kept[path] = free_name(path)
            own[name] = Origin.of(command, content)
        record = record_of({x: own[x] for x in own if x in contents or x not in outdated})
        _exchange(folder, [RECORD, *outdated], {RECORD: record, **contents}, kept)
    note_kept(folder, kept)
    if others := [x for x in earlier if x not in outdated]:
        log.warning(f"From another command, {folder} still has {_briefly(others)}.")


def write_files(folder: str | Path, files: Files) -> None:
    """Write each file whole, whatever is there: for a name that the user chose, or one of ours.

    A link stays a link, and the file that it leads to is written.
    """
    for name, content in files.items():
        target = require_replaceable(Path(folder, name))
        aside = target.with_name(f".{target.name}.h2fid-{uuid.uuid4().hex[:8]}")
        with _naming(Path(folder, name)), held_back(signal.SIGINT, signal.SIGTERM):
            target.parent.mkdir(parents=True, exist_ok=True)
            for killed in target.parent.glob(glob.escape(aside.name[:-8]) + "[0-9a-f]" * 8):
                killed.unlink(missing_ok=True)
            try:
                aside.write_bytes(_encoded(content))
                if target.exists():
                    shutil.copymode(target, aside)
                aside.replace(target)
            finally:
                aside.unlink(missing_ok=True)


def require_replaceable(path: Path) -> Path:
    """The plain file that `write_files` would write for this path."""
    target = Path(os.path.realpath(path))
    if os.path.lexists(target) and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not a plain file. Choose another name.")
    if _is_input(target):
        raise InputError(f"Cannot write {path}: it is one of the inputs. Choose another name.")
    require_writable(target.parent)
    return target


def note_kept(folder: Path, kept: Mapping[Path, Path]) -> None:
    if kept:
        moves = (f"{old.relative_to(folder)} as {new.name}" for old, new in kept.items())
        log.warning(f"What was in the way in {folder} is kept: {', '.join(moves)}.")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Runs that save into one folder take turns. The system frees the lock of a killed one.

    A thread that holds it may take it again.
    """
    from filelock import FileLock, Timeout

    require_writable(folder)
    with ExitStack() as held:
        with _naming(folder):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                held.enter_context(FileLock(folder / _LOCK, _LOCK_SECONDS, is_singleton=True))
            except Timeout:
                raise OSError("another run is still saving there") from None
        yield


def _exchange(
    folder: Path, outdated: list[str], files: Mapping[str, bytes], kept: Mapping[Path, Path]
) -> None:
    """Write the files aside, move the old ones out and the new ones in, or else undo it all.

    The summary leaves first and comes last, so even a killed run leaves none beside other files.
    """
    aside = folder / _ASIDE
    for leftover in folder.glob(_ANY_ASIDE):  # of a killed run, as we hold the lock
        with suppress(OSError):
            if all(x.name.isdigit() for x in leftover.iterdir()):
                shutil.rmtree(leftover)
    places = (aside / str(number) for number in count())
    old = {folder / x: next(places) for x in outdated if os.path.lexists(folder / x)} | dict(kept)
    new = {next(places): folder / name for name in files}
    summary = folder / "summary.json"
    moves = [
        *sorted(old.items(), key=lambda move: move[0] != summary),
        *sorted(new.items(), key=lambda move: move[1] == summary),
    ]
    with held_back(signal.SIGINT, signal.SIGTERM), ExitStack() as undo:
        with _naming(aside):
            aside.mkdir()
        undo.callback(shutil.rmtree, aside, ignore_errors=True)
        for (place, target), content in zip(new.items(), files.values(), strict=True):
            with _naming(target):
                place.write_bytes(content)
        for source, target in moves:
            with _naming(new.get(source, source)):
                if not target.parent.exists():
                    target.parent.mkdir()
                    undo.callback(target.parent.rmdir)
                source.rename(target)
            undo.callback(target.rename, source)
        undo.pop_all()
        shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def _naming(target: Path) -> Iterator[None]:
    """The system's error would name a file aside, or none at all."""
    try:
        yield
    except OSError as error:
        is_open = isinstance(error, PermissionError) and target.is_file()
        remedy = "Close it if Excel or another program has it open" if is_open else "Mend that"
        cause = error.strerror or error
        raise OSError(f"Cannot write {target}: {cause}. {remedy}, or save elsewhere.") from error


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def _is_input(path: Path) -> bool:
    for given in _inputs.get():
        with suppress(OSError, ValueError):
            if path.samefile(given):
                return True
    return False


def free_name(path: Path, mark: str = "kept") -> Path:
    """Such as summary.compare.json, and then summary.compare-2.json."""
    marks = chain([mark], (f"{mark}-{number}" for number in count(2)))
    names = (f"{path.stem}.{each}{path.suffix}" for each in marks)
    return next(x for x in map(path.with_name, names) if not os.path.lexists(x))


def _briefly(names: list[str]) -> str:
    figures = [name for name in names if name.startswith("figures/")]
    shown = sorted(set(names) - set(figures))
    return ", ".join(shown + (figures if len(figures) < 4 else [f"{len(figures)} in figures/"]))
