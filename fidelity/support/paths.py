"""A user's files as results name them. People publish results, so no folder of theirs shows."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath


def public_name(path: str | Path) -> str:
    """The path as given if it stays below the working folder, and else only the file's name."""
    parsed = PureWindowsPath(path)  # It takes both kinds of slash, as results travel.
    leaves = parsed.anchor or ".." in parsed.parts or str(path).startswith("~")
    return parsed.name if leaves else str(path)


def file_record(path: str | Path) -> dict[str, str]:
    """What identifies a file in a summary: `name` and `sha256`."""
    with open(path, "rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"name": public_name(path), "sha256": digest}


def distinct_names(paths: Sequence[str | Path]) -> list[str]:
    """Public names, with the start of the hash where files share one."""
    names = [public_name(path) for path in paths]
    return [
        f"{name} ({file_record(path)['sha256'][:8]})"
        if names.count(name) > 1 and os.path.isfile(path)
        else name
        for name, path in zip(names, paths, strict=True)
    ]


def listed_paths(text: str) -> list[str]:
    """The items of a list with commas, where a comma in an existing file's path splits nothing."""
    pieces, items = text.split(","), []
    while pieces:
        joined = (",".join(pieces[:count]).strip() for count in range(len(pieces), 1, -1))
        item = next(filter(os.path.isfile, joined), pieces[0].strip())
        items.append(item)
        del pieces[: item.count(",") + 1]
    return list(filter(None, items))
