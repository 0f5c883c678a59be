"""Progress reports, and work shared among threads in pieces short enough to be stopped."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from typing import NamedTuple, TypeVar

from wrapbench.errors import InputError
from wrapbench.runtime import cgroups
from wrapbench.runtime.cancellation import check_cancelled

Callback = Callable[[float, str], object]
Item = TypeVar("Item")
Result = TypeVar("Result")
_kept = threading.local()  # a worker that shares out work of its own must not wait for its pool


class Progress(NamedTuple):
    """One stretch of a job's progress. Whatever the callback raises stops the job."""

    callback: Callback | None = None
    stage: str = ""
    start: float = 0.0
    end: float = 1.0

    def __call__(self, fraction: float) -> None:
        if self.callback is not None:
            self.callback(self._overall(fraction), self.stage)
        else:
            check_cancelled()

    def part(self, start: float, end: float, stage: str | None = None) -> "Progress":
        """The stretch between two fractions of this one."""
        name = self.stage if stage is None else stage
        return Progress(self.callback, name, self._overall(start), self._overall(end))

    def as_callback(self, fraction: float, stage: str) -> None:
        """For a function that takes a callback, and is to fill this stretch."""
        self.part(0, 1, stage)(fraction)

    def _overall(self, fraction: float) -> float:
        return min(self.start + fraction * (self.end - self.start), self.end)


SILENT = Progress()


def thread_count() -> int:
    """`WRAPBENCH_THREADS` if it is set, else the cores that this process may use."""
    if chosen := os.environ.get("WRAPBENCH_THREADS"):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise InputError(f"WRAPBENCH_THREADS is {chosen!r}; set it to a positive whole number.")
        return int(chosen)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cgroups.core_limits()])


@contextmanager
def keeping_threads() -> Iterator[None]:
    """Within this, `in_threads` starts its threads only once. None outlives it."""
    outer, _kept.pools = getattr(_kept, "pools", None), {}
    try:
        yield
    finally:
        pools, _kept.pools = _kept.pools, outer
        for pool in pools.values():
            pool.shutdown(cancel_futures=True)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on all cores. Few items are started ahead, so the consumer can stop at any time.

    The caller is one of the threads. If it only woke the others, two of those would often be put
    on one core.
    """
    others, pools = thread_count() - 1, getattr(_kept, "pools", None)
    if not others or (isinstance(items, Sized) and len(items) < 2):
        yield from map(work, items)
        return
    if pools is not None and others not in pools:
        pools[others] = ThreadPoolExecutor(others)
    running: deque[tuple[Item, Future[Result]]] = deque()

    def first_result() -> Result:
        for place in range(len(running)):
            item, future = running[place]
            if not running[0][1].done() and future.cancel():
                own = Future[Result]()
                own.set_result(work(item))
                running[place] = item, own
        result = running[0][1].result()
        running.popleft()
        return result

    with ThreadPoolExecutor(others) if pools is None else nullcontext(pools[others]) as pool:
        try:
            for item in items:
                running.append((item, pool.submit(work, item)))
                if len(running) > 2 * (others + 1):
                    yield first_result()
            while running:
                yield first_result()
        finally:
            wait([future for _, future in running if not future.cancel()])


def in_chunks(
    work: Callable[[int, int], Result], count: int, size: int, progress: Progress = SILENT
) -> list[Result]:
    """Call `work(start, stop)` over `range(count)` on all cores, and list the results in order."""
    # The first call is made here, where Ctrl-C can reach the compiler that it may have to wait for.
    results = [work(0, min(count, size if count <= size else max(size // 16, 1)))]
    if count > size:
        starts = range(max(size // 16, 1), count, size)
        for result in in_threads(lambda start: work(start, min(start + size, count)), starts):
            results.append(result)
            progress((len(results) - 1) / len(starts))
    else:
        progress(1.0)
    return results
