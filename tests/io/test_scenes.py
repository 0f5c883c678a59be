"""Reading glTF, 3MF, COLLADA and STEP."""

import gzip
import struct

import numpy as np
import oracle
import pytest
import scenes
import shapes
from scenes import FACES, POINTS, gltf, gltf_tree, mesh_xml, model_xml, relation, threemf

import wrapbench as wb
from wrapbench.io.formats.scenes import step
from wrapbench.io.patches import patch_names
from wrapbench.io.units import units_of
from wrapbench.operations.base.settings import Settings
from wrapbench.operations.registry import WrapSettings

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")
CUBE = f'<object id="1" name="cube">{mesh_xml()}</object>', '<item objectid="1"/>'


def assert_two_cubes(mesh, names, unit):
    """The unit cube, and one that is mirrored and twice as long."""
    assert (patch_names(mesh), units_of(mesh)) == (names, unit)
    assert mesh.bounds == pytest.approx((0, 5, 0, 1, 0, 1))
    assert oracle.volume(mesh) == pytest.approx(3)
    assert wb.check(mesh).ok


def test_gltf_instances(tmp_path):
    tree = gltf_tree()
    half_turn = {"rotation": [1, 0, 0, 0], "translation": [0, 1, 1]}
    mirror = [-2, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 5, 0, 0, 1]
    tree["nodes"] = [
        {"name": "cube", "children": [1, 2], **half_turn},
        {"mesh": 0},
        {"mesh": 0, "matrix": mirror},
        {"mesh": 0, "name": "in no scene"},
    ]
    tree["images"] = [{"uri": "missing.png"}]
    assert_two_cubes(wb.read(gltf(tmp_path, tree)), ["cube", "cube_2"], "metre")


def test_gltf_nodes_are_placed_in_doubles(tmp_path):
    tree = gltf_tree()
    tree["nodes"][0]["translation"] = [5e6 + 0.01, 0, 0]
    assert wb.read(gltf(tmp_path, tree)).bounds[0] == 5e6 + 0.01


def test_gltf_buffer_beside_a_gzipped_file(tmp_path):
    tree = gltf_tree()
    tree["buffers"][0]["uri"] = "my%20points.bin"
    (path := tmp_path / "a.gltf.gz").write_bytes(gzip.compress(gltf(tmp_path, tree).read_bytes()))
    with pytest.raises(wb.InputError, match=r"my points\.bin is missing"):
        wb.read(path)
    (tmp_path / "my points.bin").write_bytes(POINTS.astype("f4").tobytes())
    assert oracle.volume(wb.read(path)) == pytest.approx(1)


@pytest.mark.parametrize("indexed", [True, False])
@pytest.mark.parametrize(
    ("mode", "cells"),
    [
        (0, [[0], [1], [2], [3]]),
        (1, [[0, 1], [2, 3]]),
        (2, [[0, 1], [1, 2], [2, 3], [3, 0]]),
        (3, [[0, 1], [1, 2], [2, 3]]),
        (5, [[0, 1, 2], [1, 3, 2]]),
        (6, [[0, 1, 2], [0, 2, 3]]),
    ],
)
def test_gltf_modes(tmp_path, mode, cells, indexed):
    points = np.float32([[0, 0, 0], [1, 0, 0], [2, 2, 0], [3, 7, 0]])
    tree = gltf_tree(points[::-1] if indexed else points, np.uint8([3, 2, 1, 0]))
    part = {"attributes": {"POSITION": 2}, "mode": mode} | ({"indices": 3} if indexed else {})
    tree["meshes"][0]["primitives"] = [part]
    found = [cell.points[:, 0].tolist() for cell in wb.read(gltf(tmp_path, tree)).cell]
    assert [np.roll(c, -np.argmin(c)).tolist() if len(c) == 3 else c for c in found] == cells


def test_gltf_sparse_strided_and_quantized(tmp_path):
    wide = np.int16(np.pad(POINTS, ((0, 0), (0, 1))) * 32767)
    tree = gltf_tree(np.uint8([7]), np.float32([[4, 5, 6]]), wide)
    indices = {"bufferView": 2, "componentType": 5121}
    tree["accessors"][0]["sparse"] = {"count": 1, "indices": indices, "values": {"bufferView": 3}}
    assert np.array_equal(wb.read(gltf(tmp_path, tree)).points, [*POINTS[:7], [4, 5, 6]])
    tree["accessors"][0] = tree["accessors"][4] | {"type": "VEC3", "normalized": True}
    tree["bufferViews"][4]["byteStride"] = 8
    tree["extensionsRequired"] = ["KHR_mesh_quantization"]
    assert np.array_equal(wb.read(gltf(tmp_path, tree)).points, POINTS)
    whole = np.int16(POINTS * (32767, -32768, 5))
    tree = gltf_tree(whole)
    tree["meshes"][0]["primitives"][0]["attributes"]["POSITION"] = 2
    assert np.array_equal(wb.read(gltf(tmp_path, tree)).points, whole)


@pytest.mark.parametrize(("dtype", "full"), [("f4", 1), ("u1", 255), ("u2", 65535)])
def test_gltf_colours(tmp_path, dtype, full):
    tree = gltf_tree((POINTS * 0.2 * full).astype(dtype))
    tree["accessors"][2]["normalized"] = full > 1
    tree["meshes"][0]["primitives"][0]["attributes"]["COLOR_0"] = 2
    mesh = wb.read(gltf(tmp_path, tree))
    assert np.array_equal(mesh.point_data["RGB"], mesh.points * 51)


DOUBLING = [{"children": [n + 1, n + 1]} for n in range(40)] + [{"mesh": 0}]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.update(extensionsRequired=["KHR_draco_mesh_compression"]), "with Draco"),
        (lambda t: t["nodes"][0].update(extensions={"EXT_mesh_gpu_instancing": {}}), "instancing"),
        (lambda t: t["buffers"][0].update(uri="https://host.invalid/a.bin"), "only local files"),
        (lambda t: t["buffers"][0].update(byteLength=10), "shorter than its views"),
        (lambda t: t["accessors"][0].update(count=9), "does not fit"),
        (lambda t: t["accessors"][0].update(count=7), "(?i)invalid index|out of range"),
        (lambda t: t["accessors"][1].update(count=35), "no whole cells"),
        (lambda t: t["accessors"][1].update(componentType=5120), "component type"),
        (lambda t: t["accessors"][1].update(byteOffset=0.5), "an offset"),
        (lambda t: t["nodes"][0].update(children=[0]), "contain themselves"),
        (lambda t: t["nodes"][0].update(mesh=-1), "item -1"),
        (lambda t: t["nodes"][0].update(scale=[1, np.nan, 1]), "NaN"),
        (lambda t: t.update(nodes=DOUBLING), "places over"),
        (lambda t: t.update(nodes=[{}]), "no geometry"),
        (lambda t: t.update(asset={"version": "1.0"}), "glTF 1.0"),
        (lambda t: t.pop("accessors"), "not valid glTF"),
    ],
)
def test_bad_gltf(tmp_path, change, cause):
    change(tree := gltf_tree())
    with pytest.raises(wb.InputError, match=cause):
        wb.read(gltf(tmp_path, tree))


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


def test_collada_instances(tmp_path):
    nodes = (
        '<node name="first"><instance_geometry url="#g"/></node><node><translate>5 0 0</translate>'
        '<scale>-2 1 1</scale><instance_node url="#n"/></node>'
    )
    assert_two_cubes(wb.read(scenes.collada(tmp_path, nodes)), ["first", "cube"], "centimetre")


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("polylist", "<vcount>4</vcount><p>0 0 1 1 2 2 3 3</p>"),
        ("polygons", "<p>0 0 1 1 2 2 3 3</p>"),
        ("trifans", "<p>0 0 1 1 2 2 3 3</p>"),
        ("tristrips", "<p>0 0 1 1 3 3 2 2</p>"),
    ],
)
def test_collada_polygons_in_doubles_with_colours(tmp_path, kind, body):
    square = np.array([[0, 0, 0], [0.2, 0, 0], [0.2, 0.2, 0], [0, 0.2, 0]])
    inputs = '<input semantic="VERTEX" source="#v" offset="0"/>'
    inputs += '<input semantic="COLOR" source="#c" offset="1"/>'
    cells = f'<{kind} count="1">{inputs}{body}</{kind}>'
    mesh = wb.read(
        scenes.collada(tmp_path, '<node><instance_node url="#n"/></node>', cells, square)
    )
    assert np.array_equal(mesh.points, square)
    assert np.array_equal(mesh.point_data["RGB"], square * 255)
    assert mesh.area == pytest.approx(0.04)
    assert (mesh.face_normals[:, 2] == 1).all()


@pytest.mark.parametrize(
    ("node", "points", "cause"),
    [
        ("", POINTS, "no geometry"),
        ('<instance_geometry url="b.dae#g"/>', POINTS, "another document"),
        ('<instance_geometry url="#lost"/>', POINTS, "lost"),
        ('<instance_node url="#lost"/>', POINTS, "lost"),
        ('<instance_node url="#n"/>', POINTS[:7], "not valid COLLADA"),
        ('<instance_node url="#n"/>', POINTS * [1, 1, np.nan], "NaN"),
    ],
)
def test_bad_collada(tmp_path, node, points, cause):
    with pytest.raises(wb.InputError, match=cause):
        wb.read(scenes.collada(tmp_path, f"<node>{node}</node>", points=points))


def sag(ball):
    """How far the faces' centres lie within the true sphere."""
    return 10 - np.linalg.norm(ball.cell_centers().points - (1, 2, 30), axis=1).min()


@pytest.mark.parametrize(
    ("unit", "name", "tolerance", "length"),
    [
        ("SI_UNIT(.MILLI.,.METRE.)", "millimetre", 0.05, 0.05),
        ("SI_UNIT($,.METRE.)", "metre", 0.02, 0.02),
        ("CONVERSION_BASED_UNIT('INCH',#31)", "inch", "0.1%", 0.02 * 3**0.5),
    ],
)
def test_step_in_its_unit_within_the_tolerance(tmp_path, unit, name, tolerance, length):
    ball = wb.read(scenes.step_ball(tmp_path, unit), tolerance=tolerance)
    assert (units_of(ball), patch_names(ball)) == (name, ["ball"])
    assert np.linalg.norm(ball.points - (1, 2, 30), axis=1) == pytest.approx(10)
    assert length / 10 < sag(ball) <= length
    assert wb.check(ball).ok


def test_step_assembly(tmp_path):
    mesh = wb.read(scenes.step_assembly(tmp_path, "left", "NAUO2", ""), tolerance="1%")
    assert patch_names(mesh) == ["left", "ball", "ball_2"]
    assert mesh.bounds[:2] == pytest.approx((91, 311), abs=0.5)


def test_a_wrap_tessellates_step_for_its_offset(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "wrapbench.operations.base.settings._TOLERANCES_PER_OFFSET", 1
    )  # for fewer faces
    stages = wb.wrap_stages(scenes.step_ball(tmp_path), alpha="20%", offset=0.007, sharp=False)
    assert sag(stages.input) <= 0.007 < sag(wb.read(scenes.step_ball(tmp_path)))


def test_the_tolerance_is_a_tenth_of_the_finest_offset():
    fine = WrapSettings(sizes=[wb.LocalSize(0.3, patches="ball")])
    tolerances = [each.tessellation(150) for each in (Settings(), WrapSettings(alpha="9%"), fine)]
    assert tolerances == pytest.approx([0.01, 0.01, 0.001])


def test_step_that_refers_to_other_files(tmp_path):
    more = "#60=DOCUMENT_FILE('lid.stp','','',#61,'',$);\n#61=DOCUMENT_TYPE('');\n"
    path = scenes.step_ball(tmp_path, more=more)
    with pytest.warns(wb.WrapbenchWarning, match="refers to other files"):
        assert patch_names(wb.read(path, tolerance="1%")) == ["ball"]


def test_bad_step(tmp_path, monkeypatch, capfd):
    path = scenes.step_ball(tmp_path)
    for tolerance, cause in (-1, "positive length"), (1e-9, "at least"):
        with pytest.raises(wb.InputError, match=cause):
            wb.read(path, tolerance=tolerance)
    text = path.read_text()
    for bad, cause in [
        ("solid", "not a STEP file"),
        (text[:-40], "END-ISO"),
        (text.replace("ADVANCED_FACE", "OTHER"), "no geometry"),
        (text.replace("#22=", "#99="), "no geometry"),
    ]:
        path.write_text(bad)
        with pytest.raises(wb.InputError, match=cause):
            wb.read(path)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr(step, "find_spec", lambda _: None)
    with pytest.raises(wb.InputError, match=r'pip install "wrapbench\[cad\]"'):
        wb.read(path)
