"""Ctrl-C and --time-limit: both end a command's searches with the best that they have."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mecgeo.cli import console
from mecgeo.model import Progress
from mecgeo.model.errors import OutOfTimeError
from mecgeo.threads import Timer

_WINDING_UP = "Stopping with the best so far. Press Ctrl-C again to give up at once."


class Clock:
    """One for each command. It starts with the first search, once the files are read."""

    def __init__(self) -> None:
        self.limit: float | None = None
        self._timer: Timer | None = None

    @property
    def cut_short(self) -> bool:
        """Whether any search has left something undone."""
        return bool(self._timer and self._timer.cut_short)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C was pressed."""
        return bool(self._timer and self._timer.stopped)

    @contextmanager
    def running(self) -> Iterator[Progress]:
        """Yield a progress callback. Work that has no best so far ends at the first Ctrl-C."""
        timer = self._timer = self._timer or Timer(self.limit)
        said, was_cut = timer.stopped, timer.cut_short

        def tell(step: str, done: float) -> None:
            nonlocal said
            if timer.stopped and not said:  # A signal's handler must not print.
                said = True
                console.say(_WINDING_UP)
            progress(step, done)

        try:
            with console.progress() as progress, timer, _stopping_at_ctrl_c(timer):
                yield tell
        except OutOfTimeError:
            if not timer.stopped:
                raise
            console.say("Stopped before any plan was found that keeps the rules.", "yellow")
            raise KeyboardInterrupt from None
        if timer.cut_short and not was_cut:
            cause = "Stopped" if timer.stopped else "The time limit was reached"
            console.say(f"{cause}. This is the best that was found so far.", "yellow")


@contextmanager
def _stopping_at_ctrl_c(timer: Timer) -> Iterator[None]:
    def pressed(*_: object) -> None:
        if timer.stopped or not timer.is_heeded:
            raise KeyboardInterrupt
        timer.stop()

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, pressed)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
