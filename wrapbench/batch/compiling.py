"""Workers take turns at the compiler, so that each kernel is compiled by only one of them."""

import threading
from collections.abc import Callable
from contextlib import ExitStack

from numba.core import event, registry

from wrapbench.batch.locks import locked
from wrapbench.geometry.caching import before_compiling, cache_folders


class _Turns(event.Listener):
    """A turn starts when the cache lacks a kernel, and ends when Numba has stored that kernel."""

    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell, self._depth = tell, 0
        self._among_threads, self._held = threading.RLock(), ExitStack()

    def on_start(self, _: event.Event) -> None:
        self._among_threads.acquire()
        self._depth += 1
        if self._depth == 1:
            self._tell(True)

    def wait_for_turn(self) -> None:
        self._held.close()
        if (folder := cache_folders("geometry").write) is not None:
            self._held.enter_context(locked(folder, wait=True))

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._held.close()
            self._tell(False)
        self._among_threads.release()


def take_turns(tell: Callable[[bool], None]) -> None:
    """`tell` gets True before this process waits for, loads or compiles a kernel; False after."""
    registry.cpu_target.target_context.refresh()  # slow, and needs no turn
    turns = _Turns(tell)
    event.register("numba:compiler_lock", turns)
    before_compiling.append(turns.wait_for_turn)
