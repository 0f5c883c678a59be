"""Draw the pictures of docs/gallery.md: a broken valve body, and five solids made from it.

xvfb-run -a python screenshots/gallery.py
"""

from pathlib import Path

import numpy as np
import pyvista as pv

import wrapbench as wb
from wrapbench.plotting import colours

FOLDER = Path(__file__).with_name("gallery")


def turned(*profile: tuple[float, float]) -> pv.PolyData:
    """The surface that a line of (x, radius) sweeps round the x axis."""
    angles = np.radians(np.arange(49) % 48 * 7.5)
    x, radius = np.array(profile, np.float64).T[..., None]
    rings = np.broadcast_arrays(x, radius * np.cos(angles), radius * np.sin(angles))
    grid = pv.StructuredGrid(*(np.array(values) for values in rings))
    return grid.extract_surface(algorithm="dataset_surface").triangulate().clean()


def valve() -> pv.MultiBlock:
    """An open shell with a torn wall, solids that cross it, and fins without thickness."""
    arc = [(-38 * np.cos(a), 38 * np.sin(a)) for a in np.radians(np.linspace(23, 157, 17))]
    body = turned((-72, arc[0][1]), *arc, (72, arc[0][1]))
    torn = np.linalg.norm(body.cell_centers().points - (8, -33, 17), axis=1) < 10
    flange = turned((64, 15), (72, 15), (72, 30), (64, 30), (64, 15))
    fin = pv.Rectangle([(-20.0, 0, 0), (20, 0, 0), (20, 0, 15)])
    stem = pv.Cylinder(center=(0, 0, 52), direction=(0, 0, 1), radius=7, height=32)
    parts = {
        "body": [body.remove_cells(torn)],
        "flanges": [flange, flange.translate((-136, 0, 0))],
        "stem": [stem, pv.Box((-26, 26, -5, 5, 64, 73)), pv.Box((-14, 14, -14, 14, 34, 46))],
        "foot": [pv.Box((-16, 16, -16, 16, -50, -33)), pv.Box((-40, 40, -32, 32, -56, -48))],
        "fins": [fin.scale(0.6).rotate_z(90).translate((x, 0, 14)) for x in (42, 54)],
    }
    return pv.MultiBlock({name: pv.merge(group).triangulate() for name, group in parts.items()})


def draw(
    name: str, mesh: pv.PolyData, paints: np.ndarray, ghost: pv.PolyData | None = None
) -> None:
    plotter = pv.Plotter(off_screen=True, window_size=(720, 600))
    style = {"show_edges": True, "edge_opacity": 0.25, "ambient": 0.15}
    plotter.add_mesh(mesh, scalars=paints, rgb=True, preference="cell", **style)
    if ghost is not None:
        plotter.add_mesh(ghost, color=colours.SURFACE, opacity=0.2)
    plotter.camera_position = [(185, -225, 124), (2, 0, 1), (0, 0, 1)]
    plotter.enable_anti_aliasing("ssaa")
    plotter.screenshot(FOLDER / f"{name}.png")
    plotter.close()
    print(f"{name}: {mesh.n_cells:,} faces")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    source = valve()
    surface = wb.wrap_stages(source, alpha="20%").input
    draw("input", surface, colours.of_patches(surface["PatchId"]))
    wraps = {
        "plain": wb.alpha_wrap(source, alpha="1.2%", sharp=False),
        "sharp": wb.alpha_wrap(source, alpha="1.2%"),
        "gaps": wb.alpha_wrap(source, alpha="1.2%", gap=32),
        "fluid": wb.alpha_wrap(source, alpha="1.2%", gap=32, seeds=[(0, 0, 0)]),
    }
    for name, wrap in wraps.items():
        is_fluid = name == "fluid"
        if not (report := wb.check(wrap, **{"avoids" if is_fluid else "encloses": source})):
            raise SystemExit(str(report))
        is_cap = wrap.cell_data.get("CapId", np.zeros(wrap.n_cells)) > 0
        paints = colours.rgb(colours.WRAP, colours.CAP)[is_cap.astype(int)]
        draw(name, wrap, paints, surface if is_fluid else None)
    solid = wb.repair(source)
    draw("repair", solid, colours.rgb(*colours.ORIGINS.values())[solid["Origin"]])


if __name__ == "__main__":
    main()
