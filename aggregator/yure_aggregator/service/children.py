"""Processes that help the service, and end when it does."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from typing import Any

import structlog

SPAWN = multiprocessing.get_context("spawn")
_NICENESS = 10


def follow_parent() -> None:
    """Call this first in a child. It leaves Ctrl-C to the service."""
    parent = multiprocessing.parent_process()

    def wait() -> None:
        if parent:
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def give_way() -> None:
    """Leave the processor to the engine, in this thread and those that it starts.

    A child calls this once it has loaded. On a busy machine it then gets a tenth of a core, and
    loading at that rate would take half a minute.
    """
    if hasattr(os, "nice"):
        os.nice(_NICENESS)


def _prepare() -> None:
    follow_parent()
    import numpy as np

    from yure_aggregator.fault.finding import find_rupture
    from yure_aggregator.groundmotion.peaks import Peaks, Source

    k = np.arange(8)
    find_rupture(
        Peaks.of(k.astype(str), k / 9, k % 3 / 9, pga_gal=300 / (1 + k)), Source(0, 0, 10, 6.5)
    )
    give_way()


class Searcher(Executor):
    """Seeks ruptures in another process. If that dies, the search fails and it is replaced."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._pool = ProcessPoolExecutor(1, SPAWN, _prepare)
        self._pool.submit(int)

    def submit(self, fn: Callable, /, *args: Any, **kwargs: Any) -> Future:
        outer: Future = Future()

        def pass_on(inner: Future) -> None:
            error = None if inner.cancelled() else inner.exception()
            if error:
                structlog.get_logger().error("a rupture search failed", cause=repr(error))
            outer.set_result(None if error or inner.cancelled() else inner.result())

        try:
            self._pool.submit(fn, *args, **kwargs).add_done_callback(pass_on)
        except BrokenExecutor:
            self._start()
            self._pool.submit(fn, *args, **kwargs).add_done_callback(pass_on)
        return outer

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, cancel_futures=True)
