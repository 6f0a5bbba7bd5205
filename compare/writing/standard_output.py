"""Standard output that either takes everything or fails, as on a full disk."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


@contextmanager
def checked_output() -> Iterator[None]:
    """Raises OSError, at the latest on leaving, if any of the output was not written."""
    given = sys.__stdout__
    if given is None or given is not sys.stdout:  # Whoever replaced it answers for it.
        yield
        return
    stream: TextIO = given
    if isinstance(given.buffer, io.RawIOBase):  # Unbuffered, Python ignores a short write.
        buffer = open(given.fileno(), "wb", closefd=False)  # noqa: SIM115
        stream = io.TextIOWrapper(buffer, given.encoding, given.errors, line_buffering=True)
    sys.stdout = stream
    try:
        yield
    finally:
        sys.stdout = given
        try:
            stream.flush()
        except OSError as error:
            with open(os.devnull, "w") as nowhere:  # Else Python tries again as it exits.
                os.dup2(nowhere.fileno(), given.fileno())
            if not isinstance(error, BrokenPipeError):  # The reader has all that it wanted.
                raise OSError(
                    f"Cannot write the output: {error.strerror}. Mend that, or send it elsewhere."
                ) from error
