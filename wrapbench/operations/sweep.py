"""`swept_volume`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from wrapbench.errors import InputError, refusal, warn
from wrapbench.geometry.arrays import Floats, Ints
from wrapbench.geometry.lengths import Length
from wrapbench.geometry.weld import compact, first_equal
from wrapbench.io.arrays import add_fields
from wrapbench.io.formats.poses import read_poses
from wrapbench.io.paths import PathLike
from wrapbench.operations.base.attributes import SOURCE_CELL
from wrapbench.operations.base.results import Result
from wrapbench.operations.base.settings import DEFAULT_ALPHA
from wrapbench.operations.base.sources import Soup, Source, as_soup
from wrapbench.operations.check import check_wrap
from wrapbench.operations.registry import SweepSettings, WrapSettings
from wrapbench.operations.simplify import simplified
from wrapbench.operations.wrap_steps.job import WrapJob, Wrapped
from wrapbench.runtime.memory import require_memory
from wrapbench.runtime.progress import Callback, Progress
from wrapbench.runtime.reporting import reporting
from wrapbench.surface.simplifying.rounds import Goals
from wrapbench.wrapping.motion import Leg, legs_of, step_triangles

_ERROR = 1 / 4  # the sampling error, in offsets; the wrap keeps that far from the samples
_SLACK = 1 / 8  # in alphas: how far the sampled hulls, or a simplified part, may stand out
_MANY_TRIANGLES = 1_000_000  # from here on it pays to wrap and simplify the part first
_BYTES_PER_TRIANGLE = 300
_RIGID = 1e-5


def swept_volume(
    source: Source,
    poses: ArrayLike | PathLike,
    *,
    alpha: Length = DEFAULT_ALPHA,
    offset: Length | None = None,
    sharp: bool = True,
    gap: Length | None = None,
    progress: Callback | None = None,
    progress_bar: bool = False,
) -> pv.PolyData:
    """A wrap that strictly encloses `source` during the whole motion through (n, 4, 4) `poses`.

    Between poses the translation is linear and the rotation takes the shortest arc. Percentages are
    of the diagonal of `source` at rest. The field `SamplingError` bounds the distance between the
    true motion and its samples, and the wrap keeps farther than that from the samples.
    `poses` may be the path of a .npy file, or of text with sixteen numbers for each.
    """
    with reporting(progress, progress_bar, "preparing") as tell:
        settings = WrapSettings(alpha=alpha, offset=offset, sharp=sharp, gap=gap)
        return swept(as_soup(source, settings), poses, settings, tell).wrap


def run(soup: Soup, settings: SweepSettings, progress: Progress) -> Result:
    made = swept(soup, settings.poses, WrapSettings.among(vars(settings)), progress)
    return made.as_result(soup, check_wrap)._replace(further=())


def swept(part: Soup, poses: Any, settings: WrapSettings, progress: Progress) -> Wrapped:
    poses = read_poses(Path(poses)) if isinstance(poses, str | os.PathLike) else poses
    at_rest = WrapJob(part, settings, progress.part(0, 0.1))
    if at_rest.method != "delaunay" or at_rest.seeds is not None or at_rest.carried:
        raise refusal("poses", "needs the Delaunay method, without seeds or carried arrays.")
    error, slack = _ERROR * at_rest.offset, _SLACK * at_rest.alpha
    legs, has_half_turn = legs_of(_rigid(poses, part, error / 2))
    if has_half_turn:
        warn(
            "Two poses are half a turn apart, so both ways round are swept. Add a pose in between "
            "to choose one."
        )

    def sampled(points: Floats, faces: Ints) -> tuple[list[int], int]:
        steps = [leg.steps_for(points, faces, error / 2, slack) for leg in legs]
        return steps, 14 * len(faces) * sum(steps)

    used, faces = compact(len(part.points), first_equal(part.points)[part.primitives])
    points, cells = part.points[used], part.cells
    steps, total = sampled(points, faces)
    if total > _MANY_TRIANGLES and len(faces) > 500:
        proxy = simplified(
            at_rest.run().wrap,
            replace(part, caller_ids=None),
            Goals(slack, 0),
            progress.part(0.1, 0.3),
        )
        lighter = np.array(proxy.points), np.array(proxy.regular_faces)
        if sampled(*lighter)[1] < total:
            (points, faces), cells = lighter, np.array(proxy.cell_data[SOURCE_CELL])
            steps, total = sampled(points, faces)
    require_memory(total * _BYTES_PER_TRIANGLE, "The motion", "Use a larger alpha and offset.")

    points, triangles, owners = _sweep(points, faces, legs, steps)
    motion = Soup(
        points, triangles, points.min(0), points.max(0), part.mesh, cells[owners], part.caller_ids
    )
    sizes = [
        replace(size, alpha=region.alpha)
        for size, region in zip(settings.sizes, at_rest.regions, strict=True)
    ]
    absolute = replace(
        settings, alpha=at_rest.alpha, offset=at_rest.offset, gap=at_rest.gap, sizes=sizes
    )
    job = WrapJob(motion, absolute, progress.part(0.3, 1))
    job.target = job.target._replace(clearance=error / job.scene.unit)
    made = job.run()
    add_fields(made.wrap, SamplingError=error)
    return made


def _sweep(
    points: Floats, faces: Ints, legs: list[Leg], steps: list[int]
) -> tuple[Floats, Ints, Ints]:
    one_step, owners = step_triangles(faces, len(points))
    copies = np.concatenate([leg.positions(points, n) for leg, n in zip(legs, steps, strict=True)])
    starts = np.delete(np.arange(len(copies), dtype=np.int32), np.cumsum(np.add(steps, 1)) - 1)
    triangles = one_step + len(points) * starts[:, None, None]
    return copies.reshape(-1, 3), triangles.reshape(-1, 3), np.tile(owners, len(starts))


def _rigid(given: ArrayLike, part: Soup, error: float) -> Floats:
    """The poses, checked to move no point farther than `error` from where a rigid motion would."""
    try:
        poses = np.array(given, np.float64, ndmin=3)
    except (TypeError, ValueError):
        raise refusal("poses", "must be an (n, 4, 4) array of numbers.") from None
    if poses.shape[1:] != (4, 4) or not len(poses):
        raise refusal("poses", f"has the shape {np.shape(given)}; give one or more 4 x 4 matrices.")
    for number, pose in enumerate(poses):
        turn, fault = pose[:3, :3], ""
        if not (np.abs(pose) < 1e150).all():
            fault = "has NaN or infinite values"
        elif np.abs(pose[3] - (0, 0, 0, 1)).max() > 1e-9:
            fault = f"ends in the row {pose[3].tolist()}, not [0, 0, 0, 1]; is it transposed?"
        elif np.linalg.det(turn) <= 0:
            fault = "mirrors or flattens the part"
        else:
            off = np.linalg.norm(turn - Rotation.from_matrix(turn).as_matrix(), 2)
            if off > _RIGID or 2 * off * part.magnitude > error:
                fault = f"scales or shears the part, by {off:.2g}"
        if fault:
            raise InputError(
                f"Pose {number} is not rigid: it {fault}. Give a rotation and a translation.",
                setting="poses",
            )
    return poses
