"""How things show themselves at a prompt and in a notebook."""

import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_IN_THE_REPR = 4  # facts
_MOST_ROWS = 12
_QUIET_SECONDS, _REDRAW_SECONDS = 1.0, 0.25


class Described:
    """One line at a prompt, and a table in a notebook. A dataclass needs `repr=False` for this."""

    def _facts(self) -> dict[str, object]:
        """By their labels, the most telling first. The first few read without their labels."""
        raise NotImplementedError

    def _details(self) -> "pd.DataFrame | None":
        """Any table to show below the facts."""
        return None

    def __repr__(self) -> str:
        facts = [str(x) for x in self._facts().values() if x]
        return f"<{type(self).__name__}: {', '.join(facts[:_IN_THE_REPR])}>"

    def _repr_html_(self) -> str:
        cell = 'style="text-align: left"'
        rows = "".join(
            f"<tr><th {cell}>{escape(label)}</th><td {cell}>{escape(str(x))}</td></tr>"
            for label, x in self._facts().items()
            if x
        )
        details = self._details()
        below = "" if details is None else details.to_html(border=0, max_rows=_MOST_ROWS)
        return as_text(f"<b>{type(self).__name__}</b><table>{rows}</table>{below}")


def as_text(html: str) -> str:
    """A notebook would take what stands between two dollars for a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def notebook_progress() -> Callable[[str, int, int], None] | None:
    """None unless this is the main thread of a Jupyter kernel."""
    shell = sys.modules["IPython"].get_ipython() if "ipykernel" in sys.modules else None
    is_kernel = hasattr(shell, "kernel") and threading.current_thread() is threading.main_thread()
    return _bars() if is_kernel else None


class _Bars:
    """One output that is redrawn in place once work has taken a while, and emptied at its end."""

    def __init__(self) -> None:
        self.work: dict[str, tuple[int, int]] = {}  # the outermost first
        self.output: Any = None
        self.next_time = 0.0

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if not self.work:
            self.next_time = now + _QUIET_SECONDS
        self.work[label] = done, total
        if done == total:
            del self.work[label]
        if self.work and now >= self.next_time:
            self.next_time = now + _REDRAW_SECONDS
            self._draw()
        elif not self.work and self.output:
            self._draw()
            self.output = None

    def _draw(self) -> None:
        html = "".join(
            f'<div><progress value="{done}" max="{total}"></progress> {escape(label)}: {done} of '
            f"{total}</div>"
            for label, (done, total) in self.work.items()
        )
        content = {"text/html": html, "text/plain": ""}
        if self.output:
            self.output.update(content, raw=True)
        else:
            self.output = sys.modules["IPython.display"].display(content, raw=True, display_id=True)


_bars = cache(_Bars)
