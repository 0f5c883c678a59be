"""What a pane is made of: layers, the section plane that cuts them, and a camera."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkPlane
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper

from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.io.arrays import add_array
from wrapbench.io.cells import Cells, points_of, poly_mesh, triangle_mesh
from wrapbench.io.units import sides_of
from wrapbench.plotting import colours

COLOURS = "Colours"
_HOME = (0.42, -1.0, 0.48)  # from the model to the first camera: to its right, back and top


class Section(NamedTuple):
    """A plane across an axis. It keeps the side of higher coordinates if `sign` is 1."""

    axis: int
    position: float
    sign: int = 1

    def heights(self, points: Floats) -> Floats:
        """Positive on the side that is kept."""
        return self.sign * (points[..., self.axis] - self.position)

    def crossings(self, starts: Floats, ends: Floats) -> Floats:
        """Where segments that pass through the plane meet it. They lie exactly in it."""
        first, last = self.heights(starts), self.heights(ends)
        points = starts + (ends - starts) * (first / (first - last))[..., None]
        points[..., self.axis] = self.position
        return points


@dataclass(frozen=True)
class Look:
    colour: str | None = None  # None for the mesh's own cell colours
    back: str | None = None  # the colour of back faces
    opacity: float = 1.0
    edges: float = 0.0  # their opacity
    width: float = 1.0  # of lines; points are thrice that
    lit: bool = True
    on_top: bool = False  # seen through whatever is in front
    clipped: bool = True


@dataclass(frozen=True, eq=False)
class Layer:
    mesh: pv.PolyData
    look: Look = field(default_factory=Look)


Layers = dict[str, Layer]


def coloured(mesh: pv.PolyData, cell_colours: colours.Colours) -> pv.PolyData:
    """A new mesh that shares the geometry."""
    result = pv.PolyData()
    result.CopyStructure(mesh)
    add_array(result.GetCellData(), COLOURS, cell_colours)
    result.GetCellData().SetActiveScalars(COLOURS)
    return result


def only_faces(mesh: pv.PolyData, kept: Flags) -> pv.PolyData:
    """Some of a mesh's triangles, in their colours."""
    result = triangle_mesh(points_of(mesh), mesh.regular_faces[kept])
    return coloured(result, mesh.cell_data[COLOURS][kept]) if COLOURS in mesh.cell_data else result


def loose_cells(corners: Floats) -> pv.PolyData:
    """Points, segments or polygons that share no vertices, from (n, corners of each, 3)."""
    count, size = corners.shape[:2]
    rows: Ints = np.arange(count * size).reshape(count, size)
    kind = {1: "verts", 2: "lines"}.get(size, "polys")
    return poly_mesh(corners.reshape(-1, 3), **{kind: Cells.of_rows(rows)})


def box_edges(low: Floats, high: Floats) -> pv.PolyData:
    corners = np.where(np.arange(8)[:, None] >> np.arange(3) & 1, high, low)
    edges = [(at, at | bit) for bit in (1, 2, 4) for at in range(8) if not at & bit]
    return loose_cells(corners[edges])


def actor_of(layer: Layer) -> vtkActor:
    look, mapper, actor = layer.look, vtkPolyDataMapper(), vtkActor()
    mapper.SetInputData(layer.mesh)
    mapper.SetScalarVisibility(look.colour is None)
    mapper.SetColorModeToDirectScalars()
    mapper.SetScalarModeToUseCellData()
    actor.SetMapper(mapper)
    paint = actor.GetProperty()
    paint.SetColor(pv.Color(look.colour or colours.WHITE).float_rgb)
    paint.SetOpacity(look.opacity)
    paint.SetLighting(look.lit)
    paint.SetAmbient(0.16 * look.lit)
    paint.SetDiffuse(1.0)
    paint.SetLineWidth(look.width)
    paint.SetPointSize(3 * look.width)
    paint.SetEdgeVisibility(look.edges > 0)
    paint.SetEdgeColor(pv.Color(colours.EDGE).float_rgb)
    paint.SetEdgeOpacity(look.edges)
    paint.SetBackfaceCulling(look.on_top)  # or the far side of a ball would show
    shader = actor.GetShaderProperty()
    if look.back:  # VTK's own back-face colour gives way to cell colours
        back = "vec3({}, {}, {})".format(*pv.Color(look.back).float_rgb)
        code = f"if (!gl_FrontFacing) {{ diffuseColor = .8 * {back}; ambientColor = .3 * {back}; }}"
        tag = "//VTK::Normal::Impl"
        shader.AddFragmentShaderReplacement(tag, True, f"{tag}\n{code}\n", False)
    if look.on_top or not layer.mesh.GetNumberOfPolys():
        # Lines are drawn a little nearer, or the surface that they lie on would hide half of them.
        depth = "0." if look.on_top else "gl_FragCoord.z - .012 * (1. - gl_FragCoord.z)"
        code = f"gl_FragDepth = {depth};"
        shader.AddFragmentShaderReplacement("//VTK::Depth::Impl", True, code, False)
    return actor


def clip(actor: vtkActor, section: Section | None) -> None:
    mapper = actor.GetMapper()
    planes = mapper.GetClippingPlanes()
    if section is None:
        if mapper.GetNumberOfClippingPlanes():
            mapper.RemoveAllClippingPlanes()
            mapper.Modified()
        return
    # Moving the plane that is there spares the mapper from uploading its mesh again.
    is_new = not mapper.GetNumberOfClippingPlanes()
    plane, along = vtkPlane() if is_new else planes.GetItem(0), np.eye(3)[section.axis]
    plane.SetOrigin(*along * section.position)
    plane.SetNormal(*along * section.sign)
    if is_new:
        mapper.AddClippingPlane(plane)


def home(up_axis: str | None) -> Floats:
    """From a model with this up axis to the first camera."""
    return _HOME @ sides_of(up_axis)


def depth_axis(up_axis: str | None) -> int:
    """The axis from the model's front to its back, across which it is cut at first."""
    return int(np.abs(sides_of(up_axis)[1]).argmax())


def aim(
    camera: Any, low: Floats, high: Floats, towards: Any, aspect: float, up_axis: str | None
) -> None:
    """Fit a box into the view, upright, and seen from the direction `towards`."""
    _, rear, top = sides_of(up_axis)
    back = np.asarray(towards, np.float64) / np.linalg.norm(towards)
    right = np.cross(top if abs(back @ top) < 0.999 else rear, back)
    right = right / np.linalg.norm(right)
    up, centre = np.cross(back, right), (low + high) / 2
    corners = np.where(np.arange(8)[:, None] >> np.arange(3) & 1, high, low) - centre
    slope = np.tan(np.radians(camera.GetViewAngle() / 2))
    reach = np.maximum(np.abs(corners @ right) / aspect, np.abs(corners @ up)) / slope
    distance = float((reach + corners @ back).max()) or 1.0
    camera.SetFocalPoint(*centre)
    camera.SetPosition(*centre + back * distance)
    camera.SetViewUp(*up)
