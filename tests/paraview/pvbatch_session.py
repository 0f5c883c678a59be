"""Run by pvbatch on several ranks: saves what the plugin gives, for test_paraview_ranks.py."""

import inspect
import json
import sys
from pathlib import Path

inspect.getargspec = inspect.getfullargspec  # ParaView 5.11.0 on Python 3.11 needs it

from paraview import servermanager, simple  # noqa: E402
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter  # noqa: E402

plugin, folder = sys.argv[1], Path(sys.argv[2])
simple.LoadPlugin(plugin, ns=vars(simple))
seen = {"ranks": servermanager.ActiveConnection.GetNumberOfDataPartitions()}


def record(name, proxy):
    """The first rank's output, and the number of cells on all ranks."""
    proxy.UpdatePipeline()
    proxy.UpdatePropertyInformation()
    cells = proxy.GetDataInformation().GetNumberOfCells()
    seen[name] = {"cells": cells, "summary": proxy.GetPropertyValue("Summary")}
    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(proxy.GetClientSideObject().GetOutputDataObject(0))
    writer.SetFileName(str(folder / f"{name}.vtp"))
    writer.Write()


ball = simple.Sphere()
wrap = simple.AlphaWrap(Input=simple.GhostCellsGenerator(Input=ball), Alpha=-1)
record("bad", wrap)
wrap.Alpha = 10
algorithm = wrap.GetClientSideObject()
observer = algorithm.AddObserver("ProgressEvent", lambda *_: algorithm.SetAbortExecute(1))
record("aborted", wrap)
algorithm.RemoveObserver(observer)
wrap.Alpha = 12
record("wrap", wrap)
simple.SaveData(str(folder / "saved.pvtp"), wrap)

volume = simple.Wavelet(WholeExtent=[0, 4, 0, 4, 0, 4])
# Off y = 0, where the two halves would differ by the rounding of sin(2 pi).
group = simple.GroupDatasets(Input=[volume, simple.Sphere(Center=[9, 1, 0])])
group.BlockNames = ["volume", "ball"]
record("group", simple.SelfIntersections(Input=group))

solids = simple.OpenDataFile(str(folder / "solids.stl"))
record("solids", simple.SelfIntersections(Input=simple.RedistributeDataSet(Input=solids)))
record("trees", simple.SelfIntersections(Input=simple.HyperTreeGridRandom(MaxDepth=2)))
(folder / "seen.json").write_text(json.dumps(seen))
