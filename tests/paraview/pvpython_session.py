"""Run by pvpython: uses the plugin, and saves what it sees for test_paraview_filters.py."""

import inspect
import json
import os
import sys
from pathlib import Path

inspect.getargspec = inspect.getfullargspec  # ParaView 5.11.0 on Python 3.11 needs it

from paraview import simple  # noqa: E402
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow  # noqa: E402
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter  # noqa: E402

plugin, folder, released = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
simple.LoadPlugin(plugin, ns=vars(simple))
seen = {}


def record(name, proxy, **properties):
    for key, value in properties.items():
        setattr(proxy, key, value)
    former, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    proxy.UpdatePipeline()
    vtkOutputWindow.SetInstance(former)
    proxy.UpdatePropertyInformation()
    seen[name] = {"window": window.GetOutput(), "summary": proxy.GetPropertyValue("Summary")}
    algorithm = proxy.GetClientSideObject()
    for port in range(algorithm.GetNumberOfOutputPorts()):
        data = algorithm.GetOutputDataObject(port)
        writer = vtkXMLDataSetWriter()
        writer.SetInputData(data)
        suffix = "vtp" if data.IsA("vtkPolyData") else "vtu"
        writer.SetFileName(str(folder / f"{name}-{port}.{suffix}"))
        writer.Write()


def source(name):
    return simple.OpenDataFile(str(folder / name))


def children():
    """Of this process, where the system lists them."""
    return [p for f in Path("/proc/self/task").glob("*/children") for p in f.read_text().split()]


before = children()
wrap = simple.AlphaWrap(registrationName="wrap", Input=source("scene.vtm"))
record("bad", wrap, Alpha=-1)
record("scene", wrap, Alpha=8)
record("unchanged", wrap, Alpha=8)
record(
    "tuned",
    wrap,
    Alpha=0.25,
    AlphaUnits="Absolute",
    AutomaticOffset=0,
    Offset=0.5,
    LocalSizeBoxes=[4, 0, 0.3, 0, 0.3, 0, 0.3],
    LocalSizePatches=["5", "rear box"],
    Simplify="Tolerance",
    SimplifyTolerance=0.4,
    CarryArrays=1,
)
simple.SaveState(str(folder / "state.pvsm"))
simple.ResetSession()
simple.LoadState(str(folder / "state.pvsm"))
record("reloaded", simple.FindSource("wrap"))

record("grid", simple.AlphaWrap(Input=source("grid.vtu"), Method="Octree", Alpha=8))
cavity = source("holed.vtp")
record("seeded", simple.AlphaWrap(Input=cavity, Alpha=12, Seeds=[0, 0, 0, 0, 0, -0.2]))
leak = simple.FindLeak(Input=cavity, Inside=[0, 0, 0])
record("leak", leak, Alpha=5)
record("sealed", leak, UseOutside=1, Outside=[0, 0, 3], Alpha=60)
crossing = simple.SelfIntersections(Input=source("scene.vtm"))
for mode in ("Detect", "Cut", "Solid"):
    record(mode.lower(), crossing, Mode=mode)
repair = simple.Repair(Input=cavity)
record("repaired", repair)
record(
    "thickened",
    repair,
    FillAllHoles=0,
    Gap=1,
    AutomaticThickness=0,
    Thickness=0.02,
    ThicknessUnits="Absolute",
)
record("sanitized", simple.Sanitize(Input=source("scene.vtm"), Tolerance=30))
declared = simple.Convert(Input=source("scene.vtm"), Unit="Inch", Up="Y")
record("converted", simple.Convert(Input=declared, Unit="Millimetre", Up="Z"))
record("swept", simple.SweptVolume(Input=cavity, Alpha=20, Poses=str(folder / "poses.npy")))
coarse = simple.AlphaWrap(Input=source("scene.vtm"), Alpha=8)
record("simplified", simple.Simplify(Input=coarse, Encloses=source("scene.vtm"), Faces=200))
record("blunt", simple.AlphaWrap(Input=source("scene.vtm"), Alpha=8, Sharp=0))
capped = simple.AlphaWrap(Input=cavity, Alpha=4)
record("gap", capped, Gap=0.9, GapUnits="Absolute")
record("inside", capped, Gap=0, Inside=[0, 0, 0])

slow, stages = simple.AlphaWrap(Input=cavity, Alpha=0.2), []


def abort_when_under_way(algorithm, _):
    stages.append(algorithm.GetProgressText())
    if "carving" in (stages[-1] or ""):
        algorithm.SetAbortExecute(1)


observer = slow.GetClientSideObject().AddObserver("ProgressEvent", abort_when_under_way)
record("aborted", slow)
slow.GetClientSideObject().RemoveObserver(observer)
seen["stages"], seen["children"] = stages, sorted(set(children()) - set(before))
record("after-abort", slow, Alpha=20)

os.environ["WRAPBENCH_PYTHON"] = str(folder / "no such python")
record("no-python", slow, Alpha=21)
os.environ["WRAPBENCH_PYTHON"] = str(folder / "bare" / "bin" / "python")
record("no-wrapbench", slow, Alpha=22)

for state in released.glob("*/state.pvsm"):
    simple.ResetSession()
    simple.LoadState(str(state))
    seen[state.parent.name] = {
        name: proxy.GetClientSideObject().settings()
        for (name, _), proxy in simple.GetSources().items()
        if proxy.GetXMLGroup() == "filters"
    }
(folder / "seen.json").write_text(json.dumps(seen))
