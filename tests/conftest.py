import os
import runpy
import subprocess
import sys

import pytest
from public_surface import PLUGIN

import wrapbench as wb
from wrapbench.workbench.system import application

# Written plugin files start this very command.
CHILD = [sys.executable, "-P", "-m", "wrapbench.cli.paraview_child"]


@pytest.fixture(scope="session")
def qapp():
    """In place of pytest-qt's, which lets Qt abort the whole run when there is no display."""
    try:
        return application()
    except wb.WrapbenchError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture(scope="session")
def plugin():
    return runpy.run_path(str(PLUGIN), run_name="wrapbench_wire")


@pytest.fixture
def converse(plugin):
    """Sends a request to ParaView's child. Gives the first message with a key, and the rest."""

    def ask(question, until):
        with subprocess.Popen(CHILD, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            child.stdin.write(question)
            child.stdin.flush()
            messages = iter(lambda: plugin["receive"](child.stdout), None)
            answer = next(m for m in messages if until in m or "error" in m)
            child.stdin.close()
            assert until in answer, answer
            return answer, list(messages)

    return ask
