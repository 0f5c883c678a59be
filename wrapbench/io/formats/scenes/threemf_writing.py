"""Writing 3MF. lib3mf's own writer keeps a fixed number of decimals, which moves small numbers."""

import zipfile
from collections.abc import Iterator, Sequence
from io import BytesIO

import numpy as np
import pyvista as pv

from wrapbench.errors import InputError, counted
from wrapbench.geometry.arrays import Flags, Floats, Ints
from wrapbench.geometry.weld import weld
from wrapbench.io.assembly import is_closed
from wrapbench.io.cells import Cells
from wrapbench.io.colours import Colours
from wrapbench.io.conventions import IN_3MF
from wrapbench.io.formats.printing import point_lines, runs
from wrapbench.io.formats.scenes.single import single_precision
from wrapbench.io.text.decoding import Warn
from wrapbench.io.text.names import xml_attribute
from wrapbench.io.units import units_of
from wrapbench.runtime.cancellation import check_cancelled

_LARGEST = 1e9  # the coordinate that lib3mf still reads
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_3MF = "http://schemas.microsoft.com/3dmanufacturing"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_MODEL = "3D/3dmodel.model"
_FIXED = {
    "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
    '<Default Extension="rels" '
    'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" '
    'ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
    "_rels/.rels": f'<Relationships xmlns="{_PACKAGE}/relationships">'
    f'<Relationship Id="rel0" Target="/{_MODEL}" Type="{_3MF}/2013/01/3dmodel"/></Relationships>',
}


def encode(mesh: pv.PolyData, binary: bool | None, warn: Warn) -> Iterator[bytes]:
    """One object, since each must be closed. Patches are its triangle sets."""
    (points, triangles, colours, sections), origin = single_precision(mesh, "3MF", warn)
    if np.abs(points).max() >= _LARGEST:
        raise InputError(f"3MF holds coordinates below {_LARGEST:g}. Use .ply, .obj or .vtp.")
    corners = None if colours is None else colours[triangles]
    check_cancelled()
    if not is_closed(Cells.of_rows(triangles)):  # 3MF joins faces by their indices alone
        distinct, places = weld(points)
        points, triangles = points[distinct], places[triangles]
    kept = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    check_cancelled()
    if not kept.any():
        raise InputError("3MF cannot hold faces that have a point twice, and all do. Use .vtp.")
    if not kept.all():
        warn(f"left out {counted(int((~kept).sum()), 'face')} with a point twice, as 3MF requires.")
    model = _model(
        points,
        triangles[kept],
        None if corners is None else corners[kept],
        {} if sections is None else _sets(*sections, kept),
        IN_3MF.get(units_of(mesh) or "", "millimeter"),
        origin,
    )
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        for name, text in _FIXED.items():
            archive.writestr(zipfile.ZipInfo(name), _XML + text)  # without the time of day
        with archive.open(_MODEL, "w") as member:
            member.writelines(model)
    yield packed.getvalue()


def _sets(patches: Ints, names: Sequence[str], kept: Flags) -> dict[str, Ints]:
    """The triangles of each name, which is given as an XML attribute. Only the `kept` count."""
    patches = patches[kept]
    order = np.argsort(patches, kind="stable")
    sets: dict[str, Ints] = {}
    for start, stop in runs(patches[order]):
        name = f'"{xml_attribute(names[patches[order[start]]] or "default")}"'
        sets[name] = np.concatenate([sets.get(name, order[:0]), order[start:stop]])
    return sets


def _model(
    points: Floats,
    triangles: Ints,
    corners: Colours | None,
    sets: dict[str, Ints],
    unit: str,
    origin: Floats,
) -> Iterator[bytes]:
    yield (
        f'{_XML}<model unit="{unit}" xmlns="{_3MF}/core/2015/02" xmlns:m="{_3MF}/material/2015/02" '
        f'xmlns:t="{_3MF}/trianglesets/2021/07">\n<resources>\n'
    ).encode()
    line, more = b'<triangle v1="%d" v2="%d" v3="%d"/>\n', ""
    if corners is not None:
        palette, places = np.unique(corners.reshape(-1, 4).view(">u4").ravel(), return_inverse=True)
        yield b'<m:colorgroup id="2">\n'
        yield from point_lines(palette, b'<m:color color="#%08X"/>\n')
        yield b"</m:colorgroup>\n"
        triangles = np.hstack([triangles, places.reshape(-1, 3)])
        line = line.replace(b"/>", b' pid="2" p1="%d" p2="%d" p3="%d"/>')
        more = ' pid="2" pindex="0"'
    if len(sets) == 1:
        more, sets = f"{more} name={next(iter(sets))}", {}
    yield f'<object id="1" type="model"{more}>\n<mesh>\n<vertices>\n'.encode()
    # All digits, so that a reader in doubles gets the same points.
    yield from point_lines(points, b'<vertex x="%r" y="%r" z="%r"/>\n')
    yield b"</vertices>\n<triangles>\n"
    yield from point_lines(triangles, line)
    yield b"</triangles>\n"
    if sets:
        yield b"<t:trianglesets>\n"
        for number, (name, members) in enumerate(sets.items()):
            yield f'<t:triangleset name={name} identifier="patch{number}">\n'.encode()
            yield from point_lines(members, b'<t:ref index="%d"/>\n')  # lib3mf reads no ranges
            yield b"</t:triangleset>\n"
        yield b"</t:trianglesets>\n"
    item = ' transform="1 0 0 0 1 0 0 0 1 {} {} {}"'.format(*origin.tolist()) * bool(origin.any())
    yield b"</mesh>\n</object>\n</resources>\n"
    yield f'<build><item objectid="1"{item}/></build>\n</model>\n'.encode()
