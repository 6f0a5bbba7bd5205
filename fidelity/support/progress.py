"""Notes and progress. Progress shows in a notebook, and on the command line."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from fidelity.support.display import notebook_progress

Item = TypeVar("Item")

log = logging.getLogger("h2fid")

display: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("display", default=None)
"""Called with a label, the work done and its total."""


def track(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Pass `items` through, reporting each as done when the next is asked for."""
    show = display.get() or notebook_progress() or (lambda *_: None)
    show(label, 0, total)
    try:
        for done, item in enumerate(items, start=1):
            yield item
            if done < total:
                show(label, done, total)
    finally:
        show(label, total, total)
