"""Commands and options for a user to paste into this system's shell."""

import os
import shlex

import mslex

# The standard library's list2cmdline leaves | and & bare, which cmd then obeys.
_syntax = mslex if os.name == "nt" else shlex


def pasteable(*words: object) -> str:
    """Words of a command, each quoted as it needs: `pasteable("--column", heading)`."""
    return " ".join(_syntax.quote(str(word)) for word in words)


def words_of(command: str) -> list[str]:
    """The reverse of `pasteable`."""
    return list(_syntax.split(command))
