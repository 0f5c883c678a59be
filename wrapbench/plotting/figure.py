"""`WrapStages.plot`: the four panes in a plain PyVista plotter."""

from typing import Any

import pyvista as pv

from wrapbench.errors import refusal
from wrapbench.io.arrays import Label
from wrapbench.io.units import up_of
from wrapbench.plotting import colours, panes
from wrapbench.plotting.cells import CellFaces
from wrapbench.plotting.defects import Defect
from wrapbench.plotting.layers import Section, actor_of, aim, clip, depth_axis, home

Key = list[tuple[str, Any]]  # words and their colour


def plot_stages(
    source: panes.InputMeshes,
    defects: list[Defect],
    grid: pv.UnstructuredGrid,
    boundary: pv.PolyData,
    result: pv.PolyData,
    *,
    section: str | None = "depth",
    **options: Any,
) -> Any:
    """Show the four panes, and return what `pyvista.Plotter.show` does.

    `section` is the axis across which the cells are cut open, or None; by default the one from
    front to back. `off_screen`, `notebook` and `window_size` go to the plotter, and other options,
    such as `screenshot`, to its `show`.
    """
    up_axis = up_of(result)
    section = "xyz"[depth_axis(up_axis)] if section == "depth" else section
    if section not in ("x", "y", "z", None):
        raise refusal("section", f"is {section!r}; use 'x', 'y', 'z' or None.")
    own = {key: options.pop(key) for key in {"off_screen", "notebook", "window_size"} & {*options}}
    cells, wrap = CellFaces(grid, boundary), panes.WrapMeshes.of(result, boundary)
    (low, high), cut = source.box, None
    if section is not None:
        axis = "xyz".index(section)
        cut = Section(axis, (low + high)[axis] / 2, 1 if home(up_axis)[axis] < 0 else -1)
    contents = (
        panes.input_layers(source) | {d.title: d.layer for d in defects if not d.is_dense},
        panes.cell_layers(cells, cut),
        panes.label_layers(cells, cut, tuple(Label)),
        panes.wrap_layers(wrap, source, "plain"),
    )
    titles = panes.titles("octree" if cells.are_leaves else "delaunay")
    keys = _keys(defects, cells, result.n_cells)

    plotter = pv.Plotter(shape=(2, 2), border_color=colours.EDGE, **own)
    plotter.set_background(colours.BACKGROUND, top=colours.BACKGROUND_TOP)
    for pane, layers in enumerate(contents):
        plotter.subplot(*divmod(pane, 2))
        for name, layer in layers.items():
            if layer.mesh.n_cells:
                actor = actor_of(layer)
                clip(actor, cut if layer.look.clipped and pane in (1, 2) else None)
                plotter.add_actor(actor, name=name, reset_camera=False, render=False)
        _write(plotter, titles[pane], colours.BACKGROUND, 8 + 20 * len(keys[pane]), 17)
        for row, (words, colour) in enumerate(reversed(keys[pane])):
            _write(plotter, words, colour, 6 + 20 * row, 14)
    plotter.link_views()
    width, height = plotter.window_size
    aim(plotter.camera, low, high, home(up_axis), width / height, up_axis)
    plotter.camera_set = True
    plotter.subplot(0, 1)  # the pane that reaches farthest
    plotter.reset_camera_clipping_range()
    return plotter.show(**options)


def _keys(defects: list[Defect], cells: CellFaces, faces: int) -> tuple[Key, ...]:
    word = "Depth" if cells.are_leaves else "Size"
    ends = zip(cells.range, colours.ramp([0, 1], 0, 1).tolist(), strict=True)
    return (
        [(f"{defect.title}: {defect.count:,}", defect.layer.look.colour) for defect in defects],
        [(f"{word} {value:.4g}", colour) for value, colour in ends],
        [(f"{k.name.title()}: {n:,}", colours.LABELS[k]) for k, n in cells.counts.items() if n],
        [(f"{faces:,} faces", colours.WRAP)],
    )


def _write(plotter: "pv.Plotter", words: str, ground: Any, height: int, size: int) -> None:
    shade = pv.Color(ground).float_rgb
    ink = colours.EDGE if sum(shade) > 1.3 else colours.WHITE
    text = plotter.add_text(f" {words} ", position=(8, height), color=ink, render=False)
    paint = text.GetTextProperty()
    paint.SetFontSize(size)
    paint.SetBackgroundColor(shade)
    paint.SetBackgroundOpacity(1)
