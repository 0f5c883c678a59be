"""What is drawn over the panes: points, the leak, boxes of local sizes, and balls to scale."""

from functools import lru_cache

import numpy as np
import pyvista as pv

from wrapbench.geometry.arrays import Floats
from wrapbench.plotting import colours
from wrapbench.plotting.layers import Layer, Layers, Look, Section, box_edges, loose_cells
from wrapbench.workbench.records import Model, Settings
from wrapbench.workbench.work.session import Session


def mark(corners: Floats, colour: str, width: float = 3) -> Layer:
    """Points or segments that nothing hides."""
    look = Look(colour, width=width, lit=False, on_top=True, clipped=False)
    return Layer(loose_cells(np.asarray(corners, np.float64)), look)


def marks_of(session: Session) -> Layers:
    layers, settings = {}, session.settings
    if session.leak is not None:
        path = np.asarray(session.leak.points)
        layers["leak"] = mark(np.stack([path[:-1], path[1:]], axis=1), colours.LEAK)
        neck = np.reshape(session.leak.field_data["NarrowestPoint"], (1, 1, 3))
        layers["neck"] = mark(neck, colours.LEAK, 4.5)
    if settings.seeds:
        layers["seeds"] = mark(np.array(settings.seeds)[:, None], colours.GREEN, 4)
    if settings.inside:
        layers["inside"] = mark(np.array(settings.inside)[:, None], colours.BLUE, 4)
    if session.point is not None and session.point not in (*settings.seeds, *settings.inside):
        layers["point"] = mark(np.array([[session.point]]), colours.WHITE)
    if session.model is not None:
        soup = session.model.soup
        ends = soup.low - soup.diagonal, soup.high + soup.diagonal
        for number, size in enumerate(settings.active_sizes):
            if size.bounds is not None:
                low, high = np.clip(np.reshape(size.bounds, (3, 2)).T, *ends)
                look = Look(colours.WHITE, lit=False, clipped=False)
                layers[f"size {number}"] = Layer(box_edges(low, high), look)
    return layers


def frame_of(model: Model, section: Section) -> Layers:
    """The plane, as a rectangle round the model."""
    margin = model.soup.diagonal / 50
    low, high = model.soup.low - margin, model.soup.high + margin
    low[section.axis] = high[section.axis] = section.position
    look = Look(colours.FADED, lit=False, clipped=False)
    return {"plane": Layer(box_edges(low, high), look)}


def balls_of(model: Model, settings: Settings, centre: Floats, right: Floats) -> tuple[Layers, str]:
    """Alpha and the gap as the balls that they stand for, side by side; and those in words."""
    alpha, is_radius = model.in_units(settings.alpha), settings.method == "delaunay"
    balls = {"alpha ball": (alpha if is_radius else alpha / 2, colours.ORANGE)}
    words = f"Orange: alpha, as the ball's {'radius' if is_radius else 'diameter'}"
    if settings.gap is not None:
        balls["gap ball"] = model.in_units(settings.gap) / 2, colours.CAP
        words += "\nGreen: the gap, as its diameter"
    layers: Layers = {}
    for side, (name, (radius, colour)) in zip((-1.1, 1.1), balls.items(), strict=False):
        ball = _unit_ball().copy()
        radius = min(radius, 1e3 * (model.soup.diagonal or radius))
        shift = right * side * radius * (len(balls) - 1)
        ball.points = ball.points.astype(np.float64) * radius + centre + shift
        layers[name] = Layer(ball, Look(colour, on_top=True, clipped=False))
    return layers, words


@lru_cache(1)
def _unit_ball() -> pv.PolyData:
    return pv.Sphere(radius=1.0, theta_resolution=40, phi_resolution=24)
