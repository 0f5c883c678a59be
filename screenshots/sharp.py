"""Draw a machined part, its wrap without `sharp`, and its default wrap.

xvfb-run -a python screenshots/sharp.py
"""

from pathlib import Path

import pyvista as pv

import wrapbench as wb
from wrapbench.plotting.colours import WRAP


def bracket() -> pv.PolyData:
    """Boxes, a wedge and tubes that cross each other."""
    outline = pv.lines_from_points([(9, 0, 0), (16, 0, 0), (16, 0, 30), (9, 0, 30), (9, 0, 0)])
    tube = outline.extrude_rotate(resolution=72, capping=False)
    rib = pv.Triangle([(8.0, 0, 8), (46, 0, 8), (8, 0, 52)]).extrude((0, 6, 0), capping=True)
    parts = [pv.Box((0, 100, 0, 70, 0, 10)), pv.Box((0, 10, 0, 70, 0, 60))]
    parts += [rib.translate((0, y, 0)) for y in (8, 56)]
    parts += [tube.translate((72, 35, 2)), tube.scale(0.7).rotate_y(90).translate((2, 35, 38))]
    return pv.merge([part.triangulate() for part in parts], merge_points=False)


def main() -> None:
    part = bracket()
    meshes = {"input": part}
    meshes["sharp=False"] = wb.alpha_wrap(part, alpha="1.5%", sharp=False)
    meshes["default"] = wb.alpha_wrap(part, alpha="1.5%")
    plotter = pv.Plotter(shape=(1, 3), off_screen=True, window_size=(1500, 520), border=False)
    for column, (title, mesh) in enumerate(meshes.items()):
        plotter.subplot(0, column)
        plotter.add_mesh(
            mesh, color=WRAP if column else "lightgrey", show_edges=True, edge_opacity=0.2
        )
        plotter.add_text(title, position="upper_edge", font_size=10)
        plotter.camera_position = [(235, -125, 150), (52, 38, 18), (0, 0, 1)]
    plotter.enable_anti_aliasing("ssaa")
    plotter.screenshot(Path(__file__).with_name("sharp.png"))
    plotter.close()


if __name__ == "__main__":
    main()
