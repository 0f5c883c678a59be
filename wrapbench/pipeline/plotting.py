"""`WrapStages.plot`: the four panes in a plain PyVista plotter."""

from typing import Any

import pyvista as pv

from wrapbench.errors import InputError
from wrapbench.pipeline import plotting_colours as colours
from wrapbench.pipeline import plotting_panes as panes
from wrapbench.pipeline.checking import check
from wrapbench.pipeline.detecting import find_self_intersections
from wrapbench.pipeline.plotting_cells import CellFaces
from wrapbench.pipeline.plotting_defects import Defect, defects_of
from wrapbench.pipeline.plotting_layers import HOME, Section, actor_of, aim, clip
from wrapbench.pipeline.sources import as_soup
from wrapbench.pipeline.stages import Label, WrapStages

Key = list[tuple[str, Any]]  # words and their colour


def plot_stages(stages: WrapStages, *, section: str | None = "y", **options: Any) -> Any:
    """Show the four panes, and return what `pyvista.Plotter.show` does.

    `section` is the axis across which the cells are cut open, or None. `off_screen`, `notebook`
    and `window_size` go to the plotter, and other options, such as `screenshot`, to its `show`.
    """
    own = {key: options.pop(key) for key in {"off_screen", "notebook", "window_size"} & {*options}}
    return stages_plotter(stages, section, **own).show(**options)


def stages_plotter(stages: WrapStages, axis: str | None, **options: Any) -> pv.Plotter:
    if axis not in ("x", "y", "z", None):
        raise InputError(f"section is {axis!r}; use 'x', 'y', 'z' or None.")
    soup, cells = as_soup(stages.input), CellFaces(stages)
    section = None
    if axis is not None:
        index = "xyz".index(axis)
        section = Section(index, (soup.low + soup.high)[index] / 2, 1 if HOME[index] < 0 else -1)
    defects: list[Defect] = []
    if soup.first_face < len(soup.primitives):
        defects = defects_of(soup, check(soup), find_self_intersections(soup).curves())
    source = panes.InputMeshes.of(soup)
    wrap = panes.WrapMeshes.of(stages.wrap, stages.boundary)
    contents = (
        panes.input_layers(source) | {d.title: d.layer for d in defects if not d.is_dense},
        panes.cell_layers(cells, section),
        panes.label_layers(cells, section, tuple(Label)),
        panes.wrap_layers(wrap, source, "plain"),
    )
    titles = panes.titles("octree" if cells.are_leaves else "delaunay")
    keys = _keys(defects, cells, stages.wrap.n_cells)

    plotter = pv.Plotter(shape=(2, 2), border_color=colours.EDGE, **options)
    plotter.set_background(colours.BACKGROUND, top=colours.BACKGROUND_TOP)
    for pane, layers in enumerate(contents):
        plotter.subplot(*divmod(pane, 2))
        for name, layer in layers.items():
            if layer.mesh.n_cells:
                actor = actor_of(layer)
                clip(actor, section if layer.look.clipped and pane in (1, 2) else None)
                plotter.add_actor(actor, name=name, reset_camera=False, render=False)
        _write(plotter, titles[pane], colours.BACKGROUND, 8 + 20 * len(keys[pane]), 17)
        for row, (words, colour) in enumerate(reversed(keys[pane])):
            _write(plotter, words, colour, 6 + 20 * row, 14)
    plotter.link_views()
    width, height = plotter.window_size
    aim(plotter.camera, soup.low, soup.high, HOME, width / height)
    plotter.camera_set = True
    plotter.subplot(0, 1)  # the pane that reaches farthest
    plotter.reset_camera_clipping_range()
    return plotter


def _keys(defects: list[Defect], cells: CellFaces, faces: int) -> tuple[Key, ...]:
    word = "Depth" if cells.are_leaves else "Size"
    ends = zip(cells.range, colours.ramp([0, 1], 0, 1).tolist(), strict=True)
    return (
        [(f"{defect.title}: {defect.count:,}", defect.layer.look.colour) for defect in defects],
        [(f"{word} {value:.4g}", colour) for value, colour in ends],
        [(f"{k.name.title()}: {n:,}", colours.LABELS[k]) for k, n in cells.counts.items() if n],
        [(f"{faces:,} faces", colours.WRAP)],
    )


def _write(plotter: pv.Plotter, words: str, ground: Any, height: int, size: int) -> None:
    shade = pv.Color(ground).float_rgb
    ink = colours.EDGE if sum(shade) > 1.3 else colours.WHITE
    text = plotter.add_text(f" {words} ", position=(8, height), color=ink, render=False)
    paint = text.GetTextProperty()
    paint.SetFontSize(size)
    paint.SetBackgroundColor(shade)
    paint.SetBackgroundOpacity(1)
