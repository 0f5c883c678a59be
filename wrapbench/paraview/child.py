"""The process that does the work of the ParaView plugin: one request in, one answer out.

Plugin files stay on users' disks, so every protocol that was released, with the names of its
settings, must keep working. The plugin describes the protocol.
"""

import logging
import os
import runpy
import threading
import warnings
from typing import Any, BinaryIO

from wrapbench import __version__
from wrapbench.errors import InputError, WrapbenchError, WrapbenchWarning, worded
from wrapbench.paraview.jobs import JOBS, WORDS
from wrapbench.paraview.plugin import plugin_source
from wrapbench.pipeline.pipes import private_pipes
from wrapbench.pipeline.progress import Notices, reporting
from wrapbench.pipeline.sizes import LocalSize
from wrapbench.pipeline.sources import as_soup

PROTOCOLS = (1,)


def main() -> None:
    incoming, outgoing = private_pipes()
    wire = runpy.run_path(str(plugin_source()), run_name="wrapbench_wire")
    speaking = threading.Lock()

    def say(**message: Any) -> None:
        with speaking:
            wire["send"](outgoing, message)

    def relay(fraction: float, stage: str) -> None:
        say(progress=float(fraction), stage=stage)

    request = wire["receive"](incoming)
    if request is None:
        return
    threading.Thread(target=_end_with_parent, args=(incoming,), daemon=True).start()
    logging.getLogger("wrapbench").handlers = [Notices(lambda words: say(notice=words))]
    warnings.simplefilter("ignore")
    warnings.simplefilter("always", WrapbenchWarning)
    warnings.showwarning = lambda message, *_, **__: say(warning=worded(message, WORDS))
    try:
        kind, job = JOBS.get(request.get("job"), (None, None))
        values = request.get("settings", {})
        known = kind and values.keys() <= {*kind.described(), "cells"}
        if request.get("protocol") not in PROTOCOLS or not known:
            raise InputError(
                f"This plugin is newer than wrapbench {__version__}, which it runs. Upgrade "
                "wrapbench, or write its own plugin with `wrapbench paraview DIR`."
            )
        sizes = [LocalSize(**size) for size in values.get("sizes", ())]
        settings = kind.among({**values, "sizes": sizes})
        with reporting(relay, False, "preparing") as tell:
            soup = as_soup(wire["unpack"](request.pop("input")))
            outputs, summary = job(soup, settings, values.get("cells"), tell)
        say(outputs=[wire["pack"](output) for output in outputs], summary=summary)
    except WrapbenchError as error:
        say(error=worded(error, WORDS))


def _end_with_parent(incoming: BinaryIO) -> None:
    """The plugin keeps the pipe open, so its end means that ParaView is done or was killed."""
    while os.read(incoming.fileno(), 4096):
        pass
    os._exit(0)
