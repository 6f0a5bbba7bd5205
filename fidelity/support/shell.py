"""Commands and options for a user to paste into this system's shell."""

import os
import re
import shlex

import mslex

_ON_WINDOWS = os.name == "nt"


def pasteable(*words: object) -> str:
    """Words of a command, each quoted as it needs: `pasteable("--column", heading)`."""
    return " ".join(map(_for_windows if _ON_WINDOWS else shlex.quote, map(str, words)))


def words_of(command: str) -> list[str]:
    """The reverse of `pasteable`."""
    return mslex.split(command, check=False) if _ON_WINDOWS else shlex.split(command)


def _for_windows(word: str) -> str:
    """Plain double quotes suit both cmd and PowerShell. list2cmdline leaves | and & bare."""
    is_plain = re.fullmatch(r"[\w./\\:=+,-]+", word)
    needs_escapes = re.search(r'["%!]|\\$', word)
    return mslex.quote(word) if is_plain or needs_escapes else f'"{word}"'
