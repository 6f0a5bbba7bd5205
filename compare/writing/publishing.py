"""A summary as it is saved: it names files, and none of the user's folders."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fidelity.support.paths import public_name
from fidelity.support.shell import pasteable, words_of

_PATH_KEYS = ("path", "profile")  # of a site
# What stands before a path within one word: "--site=", or a comma in a list of plants.
_BEFORE_A_PATH = re.compile(r"(^--[\w-]+=|(?<=\.toml), *|, *(?=[/\\~]|\.\.[/\\]|[A-Za-z]:[/\\]))")


def published(value: Any, key: str = "") -> Any:
    """With only a file's name in place of each path that leaves the working folder."""
    if isinstance(value, Mapping):
        return {name: published(x, name) for name, x in value.items()}
    if isinstance(value, list | tuple):
        return [published(x, key) for x in value]
    if not isinstance(value, str):
        return value
    if key in _PATH_KEYS:
        return public_name(value)
    if key == "arguments":
        return _word(value)
    return "\n".join(map(_line, value.split("\n")))


def _line(line: str) -> str:
    if line.startswith("h2fid "):
        with suppress(ValueError):  # Then it is prose.
            words = words_of(line)
            if (public := list(map(_word, words))) != words:
                return pasteable(*public)
    return line


def _word(word: str) -> str:
    """A word with no folder in it stays, since it may be a unit, such as /kWh."""
    pieces = _BEFORE_A_PATH.split(word)
    return "".join(public_name(x) if len(re.findall(r"[/\\]", x)) > 1 else x for x in pieces)
