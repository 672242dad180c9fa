"""Tasks on a Dask scheduler, with its failures put into words."""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from functools import partial
from importlib import metadata
from queue import Empty, SimpleQueue
from typing import Any

from mecgeo.model import MecgeoError

CONNECT_SECONDS = 4.0
WORKERLESS_SECONDS = 60.0
_QUIET_SECONDS = 2.0


class Cluster:
    """A connection to a scheduler. Dask itself reruns the tasks of a worker that is lost."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise MecgeoError(
                "A scheduler needs Dask, which is not installed. Install the cluster extra "
                "(pip install 'mecgeo[cluster]'), or leave the scheduler out to use this machine."
            ) from None
        self._address, self._killed = address, distributed.KilledWorker
        # Its tracebacks would only repeat the errors that are raised here.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            if not address.strip():
                raise ValueError("the address is empty")
            self._client = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:  # Whatever answers at a wrong address can cause any error.
            raise MecgeoError(
                f"No Dask scheduler answers at {address!r} ({error or type(error).__name__}). "
                "Check that `dask scheduler` is running, and give the address that it prints, as "
                "in tcp://HOST:8786."
            ) from None

    def close(self) -> None:
        """Disconnect, which frees all that the cluster holds for this connection."""
        self._client.close()

    def completed(
        self,
        task: Callable[..., Any],
        items: list[Any],
        shared: object,
        waiting: Callable[[], object],
        tick: float,
    ) -> Generator[tuple[int, Any], None, None]:
        """Yield each item's index and result as it finishes."""
        done: SimpleQueue[Any] = SimpleQueue()
        pending = self._submit(task, items, shared)
        for future in pending:
            future.add_done_callback(done.put)
        heard = staffed = time.monotonic()
        try:
            while pending:
                try:
                    future, result = self._next(done, tick)
                except Empty:
                    if time.monotonic() - heard > _QUIET_SECONDS:
                        heard, staffed = time.monotonic(), self._last_staffed(staffed)
                else:
                    yield pending.pop(future), result
                    heard = staffed = time.monotonic()
                waiting()
        finally:
            for future in pending:
                future.release()

    def _submit(self, task: Callable[..., Any], items: list[Any], shared: object) -> dict[Any, int]:
        """What tasks share is itself a task, so that it outlives the workers that hold it."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            common = self._client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        job = partial(_run, _version(), task)
        futures = self._client.map(job, items, [common] * len(items), pure=False)
        return {future: index for index, future in enumerate(futures)}

    def _next(self, done: SimpleQueue[Any], tick: float) -> tuple[Any, Any]:
        """Return a finished task and its result, or raise Empty."""
        future = done.get(timeout=tick)
        try:
            return future, future.result(timeout=tick)
        except TimeoutError:
            if future.status == "error":
                raise
            done.put(future)  # The result went with its worker, and is being computed again.
            raise Empty from None
        except self._killed:
            raise MecgeoError(
                f"One task ended every worker of {self._address} that tried it. They may be short "
                "of memory: give each more, or fewer threads."
            ) from None
        except CancelledError:
            raise self._lost() from None

    def _last_staffed(self, before: float) -> float:
        """When the cluster last had a worker. It may be without one for a while."""
        try:
            if self._client.nthreads():
                return time.monotonic()
        except (OSError, RuntimeError):
            raise self._lost() from None
        if time.monotonic() - before > WORKERLESS_SECONDS:
            raise MecgeoError(
                f"The scheduler at {self._address} has had no worker for {WORKERLESS_SECONDS:g} "
                f"seconds. Start some with `dask worker {self._address}`, and run this again."
            )
        return before

    def _lost(self) -> MecgeoError:
        return MecgeoError(
            f"The connection to the scheduler at {self._address} was lost. Run this again once "
            "it is back."
        )


def _run(version: str, task: Callable[..., Any], item: object, shared: object) -> Any:
    if version != _version():
        raise MecgeoError(
            f"A worker has mecgeo {_version()}, but this machine has {version}. Install the same "
            "version everywhere, so that results do not depend on where they were computed."
        )
    return task(shared, item, None)


def _version() -> str:
    try:
        return metadata.version("mecgeo")
    except metadata.PackageNotFoundError:
        return "from a checkout"
