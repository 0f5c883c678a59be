"""What a repair did to the shape, and whether the result is plainly not the part."""

import math
from typing import Any

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, LimitError, counted
from wrapbench.geometry.arrays import Floats, Ints, as_floats
from wrapbench.geometry.lengths import rounded_up
from wrapbench.geometry.topology import components
from wrapbench.io.arrays import add_fields, field
from wrapbench.operations.base.caps import place
from wrapbench.operations.base.sources import Soup
from wrapbench.operations.registry import RepairSettings
from wrapbench.operations.wrap import alpha_wrap
from wrapbench.repairing.pieces import Origin, Piece, made
from wrapbench.repairing.stages import Repaired, Sealed
from wrapbench.repairing.voids import measured

DOUBTS = "Doubts"  # the field that has them, one on each line
_LISTED = 3  # voids
_SPECK = 1e-7  # of the solid's volume: a smaller void that was filled is not worth a word
_FOIL = 0.5  # the share of the surface that is thickened
_ALPHA, _GAP = 0.03, 0.5  # of the diagonal: those of the wrap that is the witness
_HOLLOW = 3  # the wrap's volume over the result's, from which on the result is a mere shell
_DEEP = 0.5  # in alphas: the wrap's volume over its area, which webs over creases do not reach


def add_report(
    mesh: pv.PolyData, soup: Soup, given: Piece, done: Repaired, unit: float, is_unchanged: bool
) -> None:
    solid = done.solid
    areas = np.bincount(solid.origins, solid.areas if solid.origins.any() else None, len(Origin))
    shares, kept = areas / areas.sum(), measured(solid)
    filled = np.concatenate([np.zeros((0, 4)), *done.filled_voids])
    filled = filled[filled[:, 0] > _SPECK * _volume(solid)] if len(filled) else filled
    sentences = ["Already a valid solid; its surface is unchanged."]
    if not is_unchanged:
        sentences = _steps(done, shares, unit)
        before, after = _count_parts(given.faces), _count_parts(solid.faces) - len(kept)
        if (before := before - len(kept)) > after:
            sentences.append(f"Joined {before:,} parts into {after:,}.")
    for name, voids in (("Kept", kept), ("Filled", filled)):
        if len(voids):
            with np.errstate(over="ignore"):
                voids = voids[np.argsort(-voids[:, 0], kind="stable")] * unit
                voids[:, 0] *= np.float64(unit) ** 2
            add_fields(
                mesh, **{f"{name}VoidVolumes": voids[:, 0], f"{name}VoidCentres": voids[:, 1:]}
            )
            places = [f"{own[0]:.4g} at {place(own[1:], soup.diagonal)}" for own in voids[:_LISTED]]
            rest = f"; and {len(voids) - _LISTED:,} smaller" * (len(voids) > _LISTED)
            sentences.append(
                f"{name} {counted(len(voids), 'void')}, of volume {'; '.join(places)}{rest}."
            )
    add_fields(
        mesh,
        Status="OK",
        OriginalShare=shares[Origin.ORIGINAL],
        FilledHoles=done.holes,
        WrappedParts=done.wrapped_parts,
        Thickness=max(done.thicknesses) * unit,
        Crack=done.crack * unit,
        Report=" ".join(sentences),
    )


def void_list(mesh: pv.PolyData, which: str) -> list[dict[str, Any]]:
    """Of those that were "Kept" or "Filled"."""
    if field(mesh, f"{which}VoidVolumes") is None:
        return []
    volumes, centres = (
        mesh.field_data[f"{which}Void{name}"].tolist() for name in ("Volumes", "Centres")
    )
    return [
        {"volume": volume, "centre": centre}
        for volume, centre in zip(volumes, centres, strict=True)
    ]


def _volume(solid: Piece) -> float:
    return float(solid.volumes(np.zeros(len(solid.faces), np.int64)).sum())


def _count_parts(faces: Ints) -> int:
    labels = components(faces.max(initial=0) + 1, faces[:, [0, 0]].ravel(), faces[:, 1:].ravel())[1]
    return int(np.count_nonzero(np.bincount(labels[faces[:, 0]])))


def _steps(done: Repaired, shares: Floats, unit: float) -> list[str]:
    def percent(share: float) -> str:
        return "under 0.1%" if share < 1e-3 else f"{share:.1%}"

    solid, parts = done.solid, done.wrapped_parts
    thickness = " to ".join(
        sorted({f"{bound(done.thicknesses) * unit:.4g}" for bound in (min, max)}, key=float)
    )
    capped = solid.only((solid.origins == Origin.FILLED) & (solid.caps > 0)).areas.sum()
    capped = capped and capped / solid.areas.sum()
    steps = [
        (f"Filled {counted(done.holes, 'hole')}", capped),
        (f"Gave what bounds no volume a thickness of {thickness}", shares[Origin.THICKENED]),
        (
            f"Wrapped {counted(parts, 'whole part')}, as a last resort"
            if parts
            else "Wrapped the spots where the surface touched itself",
            shares[Origin.WRAPPED],
        ),
    ]
    kept = math.floor(1000 * shares[Origin.ORIGINAL] + 1e-9) / 10
    return [
        f"Made a valid solid; {kept:g}% of its surface is original.",
        *[f"Closed cracks up to {done.crack * unit:.3g} wide."] * (done.crack > 0),
        *(f"{words} ({percent(share)})." for words, share in steps if share),
    ]


def doubts_about(
    mesh: pv.PolyData, soup: Soup, settings: RepairSettings, sealed: Sealed, unit: float
) -> list[str]:
    """Each names a cause and the setting to try. They are also put into the mesh's fields."""
    doubts = []
    if parts := field(mesh, "WrappedParts"):
        doubts.append(
            f"Wrapped {counted(parts, 'whole part')} that could not be mended, and so lost detail. "
            "Try a larger `thickness`, or `alpha_wrap` with a fine alpha."
        )
    faces, is_thickened = mesh.regular_faces, mesh.cell_data["Origin"] == Origin.THICKENED
    solid = made(as_floats(mesh.points) / unit, faces, faces[:, 0], Origin.ORIGINAL)
    share = np.average(is_thickened, weights=solid.areas) if is_thickened.any() else 0.0
    is_foil = share > _FOIL and soup.first_face < len(soup.primitives)
    if is_foil and (held := _held_by_wrap(solid, sealed, _ALPHA * soup.diagonal / unit)):
        doubts.append(
            f"The result is mostly a thin shell: {share:.0%} of its surface is thickened "
            f"sheets, and a wrap holds {held:.3g} times its volume. {_advice(soup, settings)}"
        )
    if doubts:
        add_fields(mesh, **{DOUBTS: "\n".join(doubts)})
    return doubts


def sealed_wrap(soup: Soup, unit: float) -> Piece | None:
    """Coarse, and with its openings capped; None if the coordinates have too few digits for it."""
    alpha = _ALPHA * soup.diagonal / unit
    try:
        wrap = alpha_wrap(
            (soup.points / unit, soup.primitives),
            alpha=alpha,
            gap=alpha * _GAP / _ALPHA,
            sharp=False,
        )
    except (LimitError, InputError):
        return None
    faces = wrap.regular_faces
    return made(as_floats(wrap.points), faces, faces[:, 0], Origin.WRAPPED)


def _held_by_wrap(solid: Piece, sealed: Sealed, alpha: float) -> float:
    """How many times its volume the wrap holds; 0 unless that is many."""
    least, spread = _HOLLOW * _volume(solid), solid.points - solid.points.mean(axis=0)
    sides = np.ptp(spread @ np.linalg.eigh(spread.T @ spread)[1], axis=0)
    if sides.prod() < least or sides.min() < alpha or (skin := sealed()) is None:
        return 0.0
    volume = _volume(skin)
    is_real = volume > max(least, _DEEP * alpha * skin.areas.sum())
    return _HOLLOW * volume / least if is_real else 0.0


def _advice(soup: Soup, settings: RepairSettings) -> str:
    if given := [f"`{name}`" for name in ("gap", "crack") if getattr(settings, name) is not None]:
        return f"If it should be solid, try a wider {' and '.join(given)}, or `alpha_wrap`."
    return (
        f"If it should be solid, try `gap` 100%, a `thickness` such as "
        f"{rounded_up(soup.diagonal / 100):g} that closes its slits, or `alpha_wrap`."
    )
