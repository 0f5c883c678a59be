"""Child processes that talk in lines of JSON, and end when their parent does."""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, BinaryIO

Message = dict[str, Any]

_MARK = b"wrapbench-child "  # begins each message, as Python's start-up may print too


class Child:
    """Runs a module. The last of its `messages` has its exit code and its last words."""

    def __init__(
        self, command: Sequence[str], threads: int, messages: "queue.SimpleQueue[Message]"
    ) -> None:
        limits = ("WRAPBENCH_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", *command],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, **dict.fromkeys(limits, str(threads))},
            process_group=0,  # Ctrl-C is for the parent to handle
        )
        self.messages = messages
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        last_words = ""
        with self.process.stdout as lines:
            for line in lines:
                if line.startswith(_MARK) and line.endswith(b"\n"):
                    self.messages.put(json.loads(line.removeprefix(_MARK)))
                else:
                    last_words = line.decode(errors="replace").strip() or last_words
        self.messages.put({"exit": self.process.wait(), "last_words": last_words})

    def send(self, message: Message) -> None:
        with suppress(OSError, ValueError):  # it has ended, as its messages will say
            self.process.stdin.write(json.dumps(message).encode() + b"\n")
            self.process.stdin.flush()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            self.process.stdin.close()


class Parent:
    """The other end, within a `Child`."""

    def __init__(self) -> None:
        incoming, self._outgoing = private_pipes()
        self.messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(incoming,), daemon=True).start()

    def _listen(self, incoming: BinaryIO) -> None:
        for line in incoming:
            self.messages.put(json.loads(line))
        os._exit(0)  # the parent is done, or was killed

    def say(self, **message: Any) -> None:
        self._outgoing.write(b"\n" + _MARK + json.dumps(message).encode() + b"\n")
        self._outgoing.flush()


def private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Standard input and output, put where no library can read from or print into them.

    On Windows a thread that waits on the real standard input also stalls the loading of DLLs.
    """
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return incoming, outgoing
