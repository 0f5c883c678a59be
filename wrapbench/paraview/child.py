"""The process that does the work of the ParaView plugin: one request in, one answer out.

Plugin files stay on users' disks, so every protocol that was released, with the names of its
settings, must keep working. The plugin describes the protocol.
"""

import logging
import os
import runpy
import threading
import warnings
from collections.abc import Callable
from typing import Any, BinaryIO

from wrapbench import __version__
from wrapbench.errors import InputError, WrapbenchError, WrapbenchWarning, warn, worded
from wrapbench.operations.base.sizes import LocalSize
from wrapbench.operations.base.sources import as_soup
from wrapbench.operations.registry import OPERATIONS, words_for
from wrapbench.paraview.plugin import plugin_source
from wrapbench.runtime.children import Message, private_pipes
from wrapbench.runtime.progress import Progress
from wrapbench.runtime.reporting import Notices, reporting

PROTOCOLS = (1,)
WORDS = words_for(lambda each: each.label.title(), lambda each: each.title) | {
    "find_leak_from": "Find Leak, with Inside at ({:.7g}, {:.7g}, {:.7g}),"
}
_MOST_LINES = 21  # of a summary, which has one for each cap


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
        with reporting(relay, False, "preparing") as tell:
            outputs, summary = _answer(request, wire["unpack"], tell)
        say(outputs=[wire["pack"](output) for output in outputs], summary=summary)
    except WrapbenchError as error:
        say(error=worded(error, WORDS))


def _answer(
    request: Message, unpack: Callable[[Any], Any], progress: Progress
) -> tuple[list[Any], str]:
    """The datasets for the ports, and the summary."""
    operation, values = OPERATIONS.get(request.get("job", "")), request.get("settings", {})
    described = operation.settings.described() if operation else {}
    is_known = request.get("protocol") in PROTOCOLS and values.keys() <= {*described, "cells"}
    if operation is None or not is_known:
        raise InputError(
            f"This plugin is newer than wrapbench {__version__}, which it runs. Upgrade "
            "wrapbench, or write its own plugin with `wrapbench paraview DIR`."
        )
    values["sizes"] = [LocalSize(**size) for size in values.get("sizes", ())]
    for name, setting in described.items():
        if setting.kind == "source" and values.get(name):
            values[name] = unpack(values[name])
    settings = operation.settings.among(values)
    soup = as_soup(unpack(request.pop("input")), settings)
    result = operation.run(soup, settings, progress.part(0, 0.95))
    summary = result.summarize(WORDS)
    for doubt in summary.doubts:
        warn(doubt)
    if summary.scalars:  # ParaView colours by them
        result.mesh.GetCellData().SetActiveScalars(summary.scalars)
    lines = summary.text.split("\n")
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"And {len(lines) - _MOST_LINES:,} more."]
    further = [make() for make in result.further[: int(values.get("cells", True))]]
    return [result.mesh, *further], " ".join([*lines, *summary.notes])


def _end_with_parent(incoming: BinaryIO) -> None:
    """The plugin keeps the pipe open, so its end means that ParaView is done or was killed."""
    while os.read(incoming.fileno(), 4096):
        pass
    os._exit(0)
