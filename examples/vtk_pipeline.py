"""AlphaWrapFilter between plain VTK algorithms."""

from vtkmodules.vtkFiltersSources import vtkArrowSource
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

import wrapbench as wb

arrow = vtkArrowSource()
wrapper = wb.AlphaWrapFilter()
wrapper.SetInputConnection(arrow.GetOutputPort())
wrapper.SetAlpha("1%")
writer = vtkXMLPolyDataWriter()
writer.SetInputConnection(wrapper.GetOutputPort(0))
writer.SetFileName("arrow.vtp")
writer.Write()
print(wrapper.GetStatus(), wb.check("arrow.vtp", encloses=arrow.GetOutput()))
