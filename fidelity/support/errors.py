"""The two ways in which h2fid fails, and the way in which it warns."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import TypeVar

Result = TypeVar("Result")


class InputError(ValueError):
    """The input cannot be used. The message names the cause, the place and the remedy."""


class InputWarning(UserWarning):
    """The input was read, but something in it puts a result in doubt."""


class SolverError(RuntimeError):
    """A solver found no usable answer. The message names the window and the cause."""


def attempt(work: Callable[[], Result]) -> Result | InputError | SolverError:
    """The result, or the error that says why there is none."""
    try:
        return work()
    except (InputError, SolverError) as error:
        return error


def require_choice(what: str, given: object, choices: Iterable[str]) -> None:
    """Refuse `given` unless it is one of `choices`, suggesting the nearest."""
    options = list(choices)
    if given not in options:
        near = get_close_matches(str(given).lower(), options, n=1)
        hint = f" Did you mean {near[0]!r}?" if near else ""
        raise InputError(f"Unknown {what} {given!r}.{hint} Choose from: {', '.join(options)}.")
