"""Ctrl-C: it ends the work wherever it arrives, but waits for what must be whole."""

import signal
import sys
import threading
from _thread import interrupt_main
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from types import FrameType
from typing import Any, Self

_SECONDS_TO_REPEAT = 0.2


@contextmanager
def interruptible() -> Iterator[None]:
    """After Ctrl-C the block ends soon, and with KeyboardInterrupt.

    Solvers and compiled code turn that exception into errors of their own, which must not pass
    for a failed solve. Others drop it, as Python does in a finaliser.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    with _InsistentHandler(handler) as insistent:
        try:
            yield
        finally:
            if insistent.has_received:
                raise KeyboardInterrupt from None


class _InsistentHandler:
    """Passes Ctrl-C on to `handler`, and repeats it for as long as the work goes on."""

    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self.has_received = self._is_repeating = False
        self._handler, self._report = handler, sys.unraisablehook
        self._over = threading.Event()
        self._repeater = threading.Thread(target=self._repeat, daemon=True)

    def __enter__(self) -> Self:
        self._repeater.start()
        sys.unraisablehook = self._report_others
        signal.signal(signal.SIGINT, self)
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._repeater.join()
        signal.signal(signal.SIGINT, self._handler)
        sys.unraisablehook = self._report

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.has_received = True
        is_repeat, self._is_repeating = self._is_repeating, False
        if not is_repeat or sys.exception() is None:  # A repeat must not cut cleaning up short.
            self._handler(number, frame)

    def _repeat(self) -> None:
        while not self._over.wait(_SECONDS_TO_REPEAT):
            if self.has_received:
                self._is_repeating = True
                interrupt_main()

    def _report_others(self, dropped: Any) -> None:
        if not isinstance(dropped.exc_value, KeyboardInterrupt):
            self._report(dropped)


@contextmanager
def held_back(*signals: int) -> Iterator[None]:
    """These signals wait for the end of the block."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pending: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: pending.append(received))
        for number in signals
        if signal.getsignal(number) is not None  # else set outside Python, and lost if replaced
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if pending:
            signal.raise_signal(pending[0])


@contextmanager
def deaf_children() -> Iterator[None]:
    """Processes started in the block never hear Ctrl-C, not even while Python starts up."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Started within the block, it would lift the mask.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
