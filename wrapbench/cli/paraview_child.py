"""The process that does the work of the ParaView plugin: one request in, one answer out.

Plugin files stay on users' disks, so this module's name, and every protocol that was released with
the names of its settings, must keep working. The plugin describes the protocol.
"""

import logging
import os
import runpy
import threading
import warnings
from typing import Any, BinaryIO

from wrapbench import __version__
from wrapbench.cli.batch.pipes import private_pipes
from wrapbench.cli.paraview import plugin_source
from wrapbench.errors import InputError, WrapbenchError, WrapbenchWarning

PROTOCOLS = (1,)


def main() -> None:
    incoming, outgoing = private_pipes()
    wire = runpy.run_path(str(plugin_source()), run_name="wrapbench_wire")
    speaking = threading.Lock()

    def say(**message: Any) -> None:
        with speaking:
            wire["send"](outgoing, message)

    class Compiling(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            say(notice=record.getMessage())

    request = wire["receive"](incoming)
    if request is None:
        return
    threading.Thread(target=_end_with_parent, args=(incoming,), daemon=True).start()
    logging.getLogger("wrapbench").handlers = [Compiling()]
    warnings.simplefilter("ignore")
    warnings.simplefilter("always", WrapbenchWarning)
    warnings.showwarning = lambda message, *_, **__: say(warning=str(message))
    try:
        if request.get("protocol") not in PROTOCOLS:
            raise InputError(
                f"This plugin is newer than wrapbench {__version__}, which it runs. Upgrade "
                "wrapbench, or write its own plugin with `wrapbench paraview DIR`."
            )
        from wrapbench.cli.paraview_jobs import JOBS

        outputs, summary = JOBS[request["job"]](
            wire["unpack"](request.pop("input")),
            lambda fraction, stage: say(progress=float(fraction), stage=stage),
            **request["settings"],
        )
        say(outputs=[wire["pack"](output) for output in outputs], summary=summary)
    except WrapbenchError as error:
        say(error=str(error))


def _end_with_parent(incoming: BinaryIO) -> None:
    """The plugin keeps the pipe open, so its end means that ParaView is done or was killed."""
    while os.read(incoming.fileno(), 4096):
        pass
    os._exit(0)


if __name__ == "__main__":
    main()
