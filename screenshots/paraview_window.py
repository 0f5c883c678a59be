"""Make paraview.png: the real ParaView window, with Alpha Wrap applied to the sample.

    python screenshots/paraview_window.py

Needs Linux with paraview, python3-paraview, libqt5svg5, xvfb, xauth, openbox, xdotool and
imagemagick.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import wrapbench as wb
from wrapbench.cli.main import main

WIDTH, HEIGHT = 1600, 1250
PICTURE = Path(__file__).with_name("paraview.png").absolute()

IN_PARAVIEW = """
import inspect
inspect.getargspec = inspect.getfullargspec
from paraview.simple import *
LoadPlugin("wrapbench_paraview.py", ns=globals())
pump = OpenDataFile("pump.vtp")
RenameSource("pump.vtp", pump)
wrap = AlphaWrap(Input=pump, Alpha=2, LocalSizePatches=["0.6", "inlet"])
view = GetActiveViewOrCreate("RenderView")
shown = Show(wrap, view)
shown.SetRepresentationType("Surface With Edges")
shown.EdgeColor = 0.15, 0.15, 0.2
ColorBy(shown, ("CELLS", "PatchId"))
view.CameraPosition, view.CameraFocalPoint = (430, -690, 400), (2, 0, -10)
view.CameraViewUp = 0, 0, 1
Render()
open("ready", "w").close()
"""


def xdotool(*words: object) -> None:
    subprocess.run(["xdotool", *map(str, words)], check=True)


def arrange() -> None:
    """Give the property panel the room that it needs."""
    window = "search", "--onlyvisible", "--name", "^ParaView [0-9]"
    xdotool(*window, "windowmove", 0, 0, "windowsize", WIDTH, HEIGHT - 26, "sleep", 8)
    for start, end in (((150, 514), (150, 310)), ((297, 700), (600, 700))):
        xdotool("mousemove", *start, "sleep", 1, "mousedown", 1, "sleep", 1, "mousemove", *end)
        xdotool("sleep", 2, "mouseup", 1, "sleep", 4)


def photograph(folder: Path) -> None:
    wb.write(wb.sample_mesh(), folder / "pump.vtp")
    main(["paraview", str(folder)])
    (folder / "start.py").write_text(IN_PARAVIEW)
    commands = ["openbox"], ["paraview", "--disable-registry", "--script", "start.py"]
    processes = [subprocess.Popen(command, cwd=folder) for command in commands]
    try:
        deadline = time.monotonic() + 240
        while not (folder / "ready").exists():
            if time.monotonic() > deadline:
                sys.exit("ParaView did not finish the wrap.")
            time.sleep(0.2)
        arrange()
        area = "-window", "root", "-crop", f"{WIDTH}x{HEIGHT - 26}+0+0", "+repage"
        subprocess.run(["import", *area, "-strip", "-depth", "8", PICTURE], check=True)
    finally:
        for process in processes:
            process.kill()
            process.wait()


if __name__ == "__main__":
    if sys.argv[1:] != ["--on-display"]:
        screen = f"-screen 0 {WIDTH}x{HEIGHT}x24"
        command = ["xvfb-run", "-a", "-s", screen, sys.executable, __file__, "--on-display"]
        os.execvp(command[0], command)
    with tempfile.TemporaryDirectory() as name:
        photograph(Path(name))
