"""Reading 3MF, and the projects of slicers."""

import struct

import numpy as np
import pytest
import shapes
from scenes import CUBE, FACES, POINTS, assert_two_cubes, mesh_xml, model_xml, relation, threemf

import wrapbench as wb
from wrapbench.io.arrays import field
from wrapbench.io.patches import patch_names

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")


def test_3mf_components_in_another_model_file(tmp_path):
    part = '<component p:path="/3D/Objects/o.model" objectid="{}" '
    part += 'transform="{} 0 0 0 1 0 0 0 1 {} 0 0"/>'
    parts = part.format(1, 1, -1) + part.format(2, -2, 4) + part.format(3, 9, 0)
    model = model_xml(
        f'<object id="4"><components>{parts}</components></object>',
        '<item objectid="4" transform="1 0 0 0 1 0 0 0 1 1 0 0"/>',
        "inch",
    )
    objects = "".join(f'<object id="{n}">{mesh_xml()}</object>' for n in (1, 2, 3))
    name = '<metadata key="name" value="{}"/>'.format
    more = {
        "3D/Objects/o.model": model_xml(objects, unit="inch"),
        "3D/_rels/3dmodel.model.rels": relation("/3D/Objects/o.model"),
        "Metadata/model_settings.config": f'<config><object id="4">{name("whole")}<part id="2">'
        f'{name("lid")}</part><part id="3" subtype="modifier_part">{name("dense")}</part>'
        "</object></config>",
    }
    with pytest.warns(wb.WrapbenchWarning, match="left out 'dense'"):
        assert_two_cubes(wb.read(threemf(tmp_path, model, more)), ["whole", "lid"], "inch")


def test_3mf_volumes_of_prusaslicer(tmp_path):
    boxes = shapes.join(shapes.box(), shapes.box((3, 0, 0), (5, 1, 1)), shapes.box(high=(9, 9, 9)))
    volumes = "".join(
        f'<volume firstid="{12 * n}" lastid="{12 * n + 11}"><metadata key="name" value="{name}"/>'
        f'<metadata key="volume_type" value="{kind}"/></volume>'
        for n, (name, kind) in enumerate([("a", "ModelPart"), ("b", ""), ("c", "SupportBlocker")])
    )
    more = {
        "Metadata/Slic3r_PE_model.config": f'<config><object id="1">{volumes}</object></config>'
    }
    model = model_xml(f'<object id="1">{mesh_xml(*boxes)}</object>', CUBE[1])
    with pytest.warns(wb.WrapbenchWarning, match="left out 'c'"):
        assert_two_cubes(wb.read(threemf(tmp_path, model, more)), ["a", "b"], "millimetre")


def test_3mf_with_a_point_twice_in_a_face(tmp_path):
    broken = f'<object id="1">{mesh_xml(POINTS, [[0, 0, 1], *FACES])}</object>'
    with pytest.warns(wb.WrapbenchWarning, match="skipped 1 face"):
        assert wb.check(wb.read(threemf(tmp_path, model_xml(broken, CUBE[1])))).ok


def test_3mf_with_an_unknown_unit(tmp_path):
    with pytest.warns(wb.WrapbenchWarning, match="(?i)misread.*unit"):
        wb.read(threemf(tmp_path, model_xml(*CUBE, "furlong")))


def test_bad_3mf(tmp_path):
    def refused(cause, model, more=None, change=bytes):
        path = threemf(tmp_path, model, more)
        path.write_bytes(change(path.read_bytes()))
        with pytest.raises(wb.InputError, match=cause):
            wb.read(path)

    def stating(offset, value):
        def change(data):
            at = data.rindex(b"PK\1\2") + offset
            return data[:at] + value + data[at + len(value) :]

        return change

    good = model_xml(*CUBE)
    secure = relation(
        "/3D/3dmodel.model",
        "http://schemas.openxmlformats.org/package/2006/relationships/encryptedfile",
    )
    refused("no geometry", model_xml(CUBE[0]))
    refused("(?i)index", good.replace('v1="0"', 'v1="8"'))
    refused("not valid 3MF", good[:-200])
    refused("encrypted", good, {"3D/_rels/3dmodel.model.rels": secure})
    refused("encrypted", good, change=stating(8, b"\1"))
    refused("past the limit of 2 GiB", good, change=stating(24, struct.pack("<I", 3 << 30)))
    refused("checksum", good, change=stating(24, struct.pack("<I", 100)))
    refused("cut short", good, change=lambda data: data[:-30])


PRUSA, BAMBU = "Metadata/Slic3r_PE_model.config", "Metadata/model_settings.config"
THUMBNAIL = "http://schemas.openxmlformats.org/package/2006/relationships/metadata/thumbnail"


def at(x):
    return f'transform="1 0 0 0 1 0 0 0 1 {x} 0 0"'


def volume(inside):
    whole = f'<volume firstid="0" lastid="11">{inside}</volume>'
    return f'<config><object id="1">{whole}</object></config>'


@pytest.mark.parametrize(
    "more",
    [
        {"_rels/.rels": relation("/Metadata/lost.png", THUMBNAIL)},
        {"_rels/.rels": relation("3d/3DMODEL.model"), "[Content_Types].xml": ""},
        {"_rels/.rels": "<", "3D/_rels/3dmodel.model.rels": relation("/3D/lost.model")},
        {"3D/unused.model": "<model", "Metadata/plate.gcode": bytes(1000)},
        {PRUSA: volume('<slic3rpe:text text="R&D <3 \x01&#2;"/>')},
        {PRUSA: volume('<metadata key="source_file" value="\xe4"/>').encode("latin-1")},
    ],
)
def test_nothing_but_the_geometry_refuses_a_file(tmp_path, more):
    mesh = wb.read(threemf(tmp_path, model_xml(*CUBE), more))
    assert np.array_equal(mesh.points[mesh.regular_faces], POINTS[FACES])
    assert (patch_names(mesh), field(mesh, "UpAxis")) == (["cube"], "z")


def test_notes_within_the_model_may_be_anything(tmp_path):
    notes = '<metadata name="x:a">A & B\x0b</metadata><metadata/><y:z/>'
    foreign = '<f:object id="1"/><object id="1"'
    model = model_xml(*CUBE).replace("<resources>", notes + "<resources>")
    model = model.replace('<object id="1"', foreign).replace("<model ", '<model xmlns:f="urn:f" ')
    for data in f"\n{model}\0\0".encode(), model.encode("utf-16"):
        assert wb.check(threemf(tmp_path, data)).volume == pytest.approx(1)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({PRUSA: "<config><object"}, "list of parts is damaged"),
        ({PRUSA: volume("").replace("11", "12")}, "does not fit its mesh"),
    ],
)
def test_unusable_notes_of_a_slicer(tmp_path, more, words):
    with pytest.warns(wb.WrapbenchWarning, match=words):
        assert wb.read(threemf(tmp_path, model_xml(*CUBE), more)).n_cells == 12


def test_copies_of_a_mesh_have_their_own_roles(tmp_path):
    kinds = {"hole": "negative_part", "peg": "normal_part", "pin": "normal_part"}
    used = "".join(
        f'<component p:path="/3D/my%20part.model" objectid="1" {at(2 * n)}/>' for n in range(3)
    )
    notes = "".join(
        f'<part id="1" subtype="{kind}"><metadata key="name" value="{name}"/></part>'
        for name, kind in kinds.items()
    )
    more = {
        "3D/my part.model": model_xml(CUBE[0]).replace("<build></build>", ""),
        BAMBU: f'<config><object id="1">{notes}</object></config>',
    }
    model = model_xml(f'<object id="1"><components>{used}</components></object>', CUBE[1])
    with pytest.warns(wb.WrapbenchWarning, match="left out 'hole': it is a negative part"):
        mesh = wb.read(threemf(tmp_path, model, more))
    assert (patch_names(mesh), mesh.bounds[:2]) == (["peg", "pin"], (2, 5))


def cura(key, value="True"):
    return f'<metadatagroup><metadata name="{key}">{value}</metadata></metadatagroup>'


@pytest.mark.parametrize(
    ("inside", "item"),
    [
        *((cura(f"cura:{kind}_mesh"), "") for kind in ("anti_overhang", "cutting", "infill")),
        ('<settings><setting key="support_mesh">True</setting></settings>', ""),
        ("", 'printable="0"'),
    ],
)
def test_what_is_not_printed(tmp_path, inside, item):
    objects = f'<object id="1">{cura("cura:infill_mesh", False)}{mesh_xml()}</object>'
    objects += f'<object id="2" name="Eraser">{inside}{mesh_xml()}</object>'
    unprinted = f'<item objectid="2" {item} {at(5)}/>'
    with pytest.warns(wb.WrapbenchWarning, match="left out 'Eraser'"):
        assert wb.read(threemf(tmp_path, model_xml(objects, CUBE[1] + unprinted))).bounds[1] == 1
    with pytest.raises(wb.InputError, match="no geometry to print: left out 'Eraser'"):
        wb.read(threemf(tmp_path, model_xml(objects, unprinted)))


def test_the_children_of_a_modifier_in_cura_are_printed(tmp_path):
    notes = cura("cura:cutting_mesh") + cura("mesh_node_objectid", 2)
    used = f'<components><component objectid="1"/><component objectid="2" {at(5)}/></components>'
    objects = f'{CUBE[0]}<object id="2">{mesh_xml()}</object><object id="3">{notes}{used}</object>'
    with pytest.warns(wb.WrapbenchWarning, match="left out 'object 2'"):
        assert wb.read(threemf(tmp_path, model_xml(objects, '<item objectid="3"/>'))).bounds[1] == 1


def test_modifiers_of_older_slicers(tmp_path):
    mesh = mesh_xml(*shapes.join(shapes.box(), shapes.box(high=(9, 9, 9))))
    inner = '<slic3r:volumes><slic3r:volume ts="12" te="23" modifier="1"/></slic3r:volumes></mesh>'
    noted = volume('<metadata key="modifier" value="1"/>').replace("0", "12").replace("11", "23")
    for text, more in (mesh.replace("</mesh>", inner), {}), (mesh, {PRUSA: noted}):
        model = model_xml(f'<object id="1">{text}</object>', CUBE[1])
        with pytest.warns(wb.WrapbenchWarning, match="modifier"):
            assert wb.read(threemf(tmp_path, model, more)).bounds[1] == 1


def read_mesh(folder, text, resources="", values=""):
    model = model_xml(f'{resources}<object id="1" {values}>{text}</object>', CUBE[1])
    return wb.read(threemf(folder, model))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.replace('"', "'").replace("/>", " />\r\n\t"),
        lambda text: text.replace("/><triangle ", "></triangle><triangle "),
        lambda text: text.replace('7"/>', '7" paint_color="4C" q:r="s"/>'),
        lambda text: text.replace("<vertex ", "<c:vertex ").replace(".", ","),
        lambda text: text.replace("<vertices>", f"<!--{text}--><vertices>"),
    ],
)
def test_any_layout_of_tags_gives_the_same_doubles(tmp_path, monkeypatch, change):
    monkeypatch.setattr("wrapbench.io.formats.scenes.threemf.package.BLOCK_BYTES", 5000)
    points, faces = shapes.placed(shapes.sphere(), 3.3, 5e6)
    mesh = read_mesh(tmp_path, change(mesh_xml(points, faces)))
    assert np.array_equal(mesh.points, points)
    assert np.array_equal(mesh.regular_faces, faces)


def test_the_nine_digits_of_a_slicer_are_float32(tmp_path):
    singles = np.float32(POINTS * (0.1, 123.456, 1e-20))
    printed = [[f"{value:.9g}" for value in point] for point in singles]
    assert np.array_equal(read_mesh(tmp_path, mesh_xml(printed)).points, singles)
    for doubles in POINTS * 0.1, POINTS * 0.01 + 5e6:
        assert np.array_equal(read_mesh(tmp_path, mesh_xml(doubles)).points, doubles)


def test_colours_and_triangle_sets(tmp_path):
    groups = (
        '<basematerials id="5"><base displaycolor="#FF0000"/><base displaycolor="#00ff00"/>'
        '</basematerials><m:colorgroup id="6"><m:color color="#0000FFFF"/></m:colorgroup>'
        '<m:multiproperties id="7" pids="6 5"><m:multi pindices="0 1"/></m:multiproperties>'
    )
    sets = '<t:trianglesets><t:triangleset name="top"><t:refrange startindex="2" endindex="3"/>'
    text = mesh_xml().replace("</mesh>", f"{sets}</t:triangleset></t:trianglesets></mesh>")
    text = text.replace("<triangle v1", '<triangle p1="0" v1', 1)
    text = text.replace("<triangle v1", '<triangle pid="7" p1="0" v1', 1)
    mesh = read_mesh(tmp_path, text, groups, 'name="cube" pid="5" pindex="1"')
    expected = np.repeat([[255, 0, 0], [0, 0, 255], [0, 255, 0]], [3, 3, 30], axis=0)
    assert np.array_equal(mesh["RGB"][mesh.regular_faces.ravel()], expected)
    assert patch_names(mesh) == ["cube", "top"]
    assert np.flatnonzero(mesh["PatchId"]).tolist() == [2, 3]
    for values, words in ('pid="5" pindex="2"', "colours that are not"), ('pid="8"', "textures"):
        with pytest.warns(wb.WrapbenchWarning, match=words):
            assert (
                read_mesh(
                    tmp_path, mesh_xml(), groups + '<m:texture2dgroup id="8"/>', values
                ).n_cells
                == 12
            )


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        ('<components><component objectid="1"/></components>', "contain themselves"),
        ('<components><component objectid="7"/></components>', "object 7, which is not there"),
        ('<components><component objectid="1" p:path="/a"/></components>', "'/a' is missing"),
        ('<components><component objectid="1" transform="1 0"/></components>', "12 numbers"),
        ('<bo:booleanshape objectid="2"/>', "a boolean of other objects"),
        (mesh_xml().replace('x="0.0"', 'x="abc"'), "'abc' is not a number"),
        (mesh_xml().replace('x="0.0"', 'x="nan"'), "NaN"),
        (mesh_xml().replace('v1="0"', 'v1="-1"'), "index -1 is out of range"),
    ],
)
def test_bad_geometry(tmp_path, inside, cause):
    with pytest.raises(wb.InputError, match=cause):
        read_mesh(tmp_path, inside)
