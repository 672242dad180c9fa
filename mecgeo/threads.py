"""The one thread pool, and the one way to make long work wind up with its best so far.

Progress stays on the caller's thread. Raising from it abandons the work, where a `Timer` keeps it.
"""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from time import monotonic
from typing import Any, Self, TypeAlias, TypeVar

Advance: TypeAlias = Callable[[float], object]
"""Told the share of some work that is done. It raises to stop that work."""
Run: TypeAlias = Callable[[Sequence[Callable[[Advance], Any]], Advance], list[Any]]
"""`ThreadPool.run`, or `in_turn` within a task."""
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_THREADS = 8


class _StoppedError(Exception):
    """Ends a task whose result is no longer wanted."""


class Timer:
    """Within `with Timer(seconds):`, `time_is_up` turns true after that long, or after `stop`.

    Timers nest: the work also winds up for any timer around this one. So a `Timer()` with no limit
    of its own tells whether the work inside it was `cut_short`.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = math.inf if seconds is None else monotonic() + seconds
        self.stopped = False
        self.cut_short = False
        """Whether any work inside was told that time is up, and so left something undone."""

    def stop(self) -> None:
        """Wind up now. Another thread or a signal handler may call this."""
        self.stopped = True

    @property
    def is_heeded(self) -> bool:
        """Whether the work that runs now would wind up. Work that can has a timer of its own."""
        return self in _TIMERS.get()[:-1]

    def _is_up(self) -> bool:
        return self.stopped or (self._deadline < math.inf and monotonic() >= self._deadline)

    def __enter__(self) -> Self:
        self._token = _TIMERS.set((*_TIMERS.get(), self))
        return self

    def __exit__(self, *_: object) -> None:
        _TIMERS.reset(self._token)


_TIMERS: ContextVar[tuple[Timer, ...]] = ContextVar("timers", default=())


def time_is_up() -> bool:
    """Whether to wind up and return the best so far. Once true, it stays true.

    Ask only where work is left to do, after any other reason to stop: a yes marks the result as cut
    short.
    """
    timers = _TIMERS.get()
    if not any(timer._is_up() for timer in timers):
        return False
    for timer in timers:
        timer.cut_short = True
    return True


def was_cut_short() -> bool:
    """Whether any work under the innermost timer has left something undone."""
    return any(timer.cut_short for timer in _TIMERS.get()[-1:])


@contextmanager
def paused() -> Iterator[None]:
    """For work that is of no use unless it is whole: no timer cuts it short, or counts its time."""
    timers, began = _TIMERS.get(), monotonic()
    running = [timer for timer in timers if not timer._is_up()]
    token = _TIMERS.set(())
    try:
        yield
    finally:
        _TIMERS.reset(token)
        for timer in running:
            timer._deadline += monotonic() - began


class ThreadPool:
    """At most one thread for each core. Results do not depend on how many there are."""

    def __init__(self, most: int = _MOST_THREADS) -> None:
        self._pool = ThreadPoolExecutor(min(cores(), most))
        self._stopped = threading.Event()

    def run(self, tasks: Sequence[Callable[[Advance], _Result]], advance: Advance) -> list[_Result]:
        """Return the tasks' results in order. Each task is handed an `Advance` of its own."""
        done = [0.0] * len(tasks)

        def note(index: int, share: float) -> None:
            self.check()
            done[index] = share

        futures = [self.submit(partial(task, partial(note, i))) for i, task in enumerate(tasks)]
        while wait(futures, timeout=0.1).not_done:
            advance(
                sum(1 if f.done() else d for f, d in zip(futures, done, strict=True)) / len(done)
            )
        advance(1.0)
        return [future.result() for future in futures]

    def submit(self, task: Callable[[], _Result]) -> Future[_Result]:
        """Start one task, under the caller's timers. If long, it should `check` now and then."""
        return self._pool.submit(copy_context().run, task)

    def check(self, *_: object) -> None:
        """Raise inside a task once the pool is closed. It can serve as any progress callback."""
        if self._stopped.is_set():
            raise _StoppedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Waiting tasks are cancelled first, or a thread that is freed would start the next.
        self._pool.shutdown(wait=False, cancel_futures=True)
        self._stopped.set()
        self._pool.shutdown()


def in_turn(tasks: Sequence[Callable[[Advance], _Result]], advance: Advance) -> list[_Result]:
    """Like `ThreadPool.run`, on the caller's thread."""
    return [task(part(advance, index, len(tasks))) for index, task in enumerate(tasks)]


def parallel_map(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Apply a function that releases the GIL to each item, and keep their order."""
    with ThreadPool() as pool:
        started = [pool.submit(partial(function, item)) for item in items]
        return [future.result() for future in started]


def streamed_map(
    function: Callable[[_Item], _Result], items: Iterable[_Item], ahead: int
) -> Iterator[_Result]:
    """Do as `parallel_map`, but work at most `ahead` items beyond the result that is in use."""
    with ThreadPool() as pool:
        started: deque[Future[_Result]] = deque()
        for item in items:
            started.append(pool.submit(partial(function, item)))
            if len(started) > ahead:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ignore(share: float) -> None:
    """The `Advance` of work that nobody watches."""


def part(advance: Advance, index: int, count: int) -> Advance:
    """The `Advance` for one of `count` equal parts of some work."""
    return lambda share: advance((index + share) / count)
