"""On a first run, a second process compiles the check while this one compiles the wrap."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from numba.core import event

from wrapbench.geometry.progress import thread_count

_A_CHECK = "import wrapbench as wb; mesh = wb.sample_mesh(); wb.check(mesh, encloses=mesh)"


class _Starter(event.Listener):
    """Numba sends its compile event only for what the cache lacks."""

    def __init__(self, wanted: bool) -> None:
        self.wanted = wanted
        self.child: subprocess.Popen[bytes] | None = None

    def on_start(self, _: event.Event) -> None:
        if self.wanted:
            self.wanted, nowhere = False, subprocess.DEVNULL
            with suppress(OSError):  # then this process compiles the check itself
                self.child = subprocess.Popen(
                    [sys.executable, "-P", "-c", _A_CHECK],
                    stdin=nowhere,
                    stdout=nowhere,
                    stderr=nowhere,
                )

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def check_compiled_alongside(wanted: bool) -> Iterator[None]:
    """The child only fills the cache, whose files appear whole, so it may be killed at any time."""
    starter = _Starter(wanted and thread_count() > 1)
    try:
        with event.install_listener("numba:compile", starter):
            yield
    finally:
        if starter.child is not None:
            starter.child.kill()
            starter.child.wait()
