"""The command that made a result, and the same command with other options."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from fidelity.support.shell import pasteable

Options = Mapping[str, str | None]
"""Values by flag. None takes the flag away."""

_SWITCHES = ("--json", "--full", "--solver-time")

_typed: ContextVar[Sequence[str] | None] = ContextVar("typed", default=None)


@contextmanager
def as_typed(words: Sequence[str]) -> Iterator[None]:
    """Results made within this know the words that followed `h2fid`."""
    token = _typed.set(words)
    try:
        yield
    finally:
        _typed.reset(token)


def typed_words() -> list[str] | None:
    """None for a result that was made in Python."""
    words = _typed.get()
    return None if words is None else list(words)


def command_of(words: Sequence[str], changes: Options | None = None) -> str:
    """A line for this system's shell."""
    changes, kept, rest = changes or {}, ["h2fid"], iter(words)
    for word in rest:
        flag, joined, _ = word.partition("=")
        if flag not in changes:
            kept.append(word)
        elif not joined and flag not in _SWITCHES:
            next(rest, None)
    kept += [word for flag, x in changes.items() if x is not None for word in (flag, x)]
    return pasteable(*kept)
