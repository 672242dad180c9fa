"""Running tasks side by side: on this machine's threads, or on a Dask cluster."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from threading import Event
from typing import Any, Self, TypeAlias, TypeVar

from mecgeo.analysis.cluster import Cluster
from mecgeo.model import Progress
from mecgeo.model.numbers import whole_number

Item = TypeVar("Item")
Result = TypeVar("Result")

Task: TypeAlias = Callable[[Any, Item, Progress | None], Result]
"""Called with what all tasks share, its item, and a callback that raises once it should stop."""

_TICK_SECONDS = 0.2


class Workers:
    """A context manager for this machine's cores or, given a `scheduler` address, a cluster's.

    >>> with Workers() as workers:
    ...     list(workers.map(abs, [-1, 2, -3]))
    [1, 2, 3]
    """

    def __init__(self, scheduler: str | None = None, threads: int | None = None) -> None:
        self._threads = _cores() if threads is None else whole_number("threads", threads, 1)
        self._cluster = None if scheduler is None else Cluster(scheduler)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._cluster is not None:
            self._cluster.close()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield the result for each item, in order. A cluster must be able to import `function`."""
        early: dict[int, Result] = {}
        due = 0
        with closing(self.completed(partial(_plain, function), list(items))) as results:
            for index, result in results:
                early[index] = result
                while due in early:
                    yield early.pop(due)
                    due += 1

    def completed(
        self,
        task: Task[Item, Result],
        items: list[Item],
        shared: object = None,
        waiting: Callable[[], object] = lambda: None,
    ) -> Generator[tuple[int, Result], None, None]:
        """Yield each item's index and result as it finishes. Closing the generator stops the rest.

        `shared` reaches each worker once. `waiting` is called on this thread several times a
        second, and may raise.
        """
        if self._cluster is None:
            return _on_threads(task, items, shared, waiting, self._threads)
        return self._cluster.completed(task, items, shared, waiting, _TICK_SECONDS)


class _StoppedError(Exception):
    """Ends a task whose result nobody waits for."""


def _on_threads(
    task: Task[Item, Result],
    items: list[Item],
    shared: object,
    waiting: Callable[[], object],
    threads: int,
) -> Generator[tuple[int, Result], None, None]:
    stop = Event()

    def check(_text: str, _share: float) -> None:
        if stop.is_set():
            raise _StoppedError

    pool = ThreadPoolExecutor(threads, thread_name_prefix="mecgeo")
    try:
        pending = {pool.submit(task, shared, item, check): at for at, item in enumerate(items)}
        while pending:
            done = wait(pending, _TICK_SECONDS, FIRST_COMPLETED).done
            for future in sorted(done, key=lambda each: each.exception() is not None):
                yield pending.pop(future), future.result()
            waiting()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _plain(function: Callable[[Item], Result], _shared: None, item: Item, _check: object) -> Result:
    return function(item)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
