"""Wrap two crossing shapes in ParaView, and save the wrap as paraview-wrap.vtp.

    pvpython examples/paraview_wrap.py [PLUGIN]

PLUGIN is the file that `wrapbench paraview DIR` wrote. In a checkout it can be left out.
"""

import inspect
import sys
from pathlib import Path

from paraview import simple

if not hasattr(inspect, "getargspec"):  # ParaView 5.11 on Python 3.11 cannot load plugins without
    vars(inspect)["getargspec"] = inspect.getfullargspec

in_checkout = Path(__file__).parent.parent / "filters" / "wrapbench_paraview.py"
plugin = Path(sys.argv[1]) if len(sys.argv) > 1 else in_checkout
simple.LoadPlugin(str(plugin.resolve()), ns=vars(simple))

ball = simple.Sphere(registrationName="ball", ThetaResolution=24, PhiResolution=24)
pipe = simple.Cylinder(registrationName="pipe", Radius=0.2, Height=2, Resolution=24, Capping=0)
scene = simple.GroupDatasets(Input=[ball, pipe])

crossings = simple.SelfIntersections(Input=scene, Mode="Detect")
crossings.UpdatePipeline()

wrap = simple.AlphaWrap(Input=scene, Alpha=10, Simplify="Tolerance")
wrap.LocalSizePatches = ["3", "ball"]
simple.SaveData("paraview-wrap.vtp", wrap)

facts = simple.servermanager.Fetch(wrap).GetFieldData()
status = facts.GetAbstractArray("Status").GetValue(0)
print(f"Status {status}; saved paraview-wrap.vtp")
sys.exit(status != "OK")
