"""Reading glTF."""

import gzip
import json
import sys

import DracoPy
import meshopt
import numpy as np
import oracle
import pytest
from scenes import (
    FACES,
    POINTS,
    assert_two_cubes,
    gltf,
    gltf_tree,
)

import wrapbench as wb
from wrapbench.io.arrays import field
from wrapbench.io.formats.scenes.glb import pack
from wrapbench.io.patches import patch_names
from wrapbench.io.units import units_of

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")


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
        (lambda t: t.update(extensionsRequired=["ACME_bent_space"]), "needs the extension ACME"),
        (lambda t: t["accessors"][0].pop("bufferView"), "accessor 0 has no data"),
        (lambda t: t["meshes"][0]["primitives"][0].update(mode=9), "unknown mode 9"),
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
        (lambda t: t.pop("accessors"), "item 0 of its 0 accessors"),
        (lambda t: t.pop("asset"), "not valid glTF .it lacks 'asset'"),
    ],
)
def test_bad_gltf(tmp_path, change, cause):
    change(tree := gltf_tree())
    with pytest.raises(wb.InputError, match=cause):
        wb.read(gltf(tmp_path, tree))


def primitive(tree):
    return tree["meshes"][0]["primitives"][0]


def test_sparse_values_on_integers_and_on_no_view(tmp_path):
    tree = gltf_tree(np.int16(POINTS), np.uint16([7]), np.int16([[4, -5, 6]]))
    indices = {"bufferView": 3, "componentType": 5123}
    tree["accessors"][2]["sparse"] = {"count": 1, "indices": indices, "values": {"bufferView": 4}}
    primitive(tree)["attributes"]["POSITION"] = 2
    assert np.array_equal(wb.read(gltf(tmp_path, tree)).points, [*POINTS[:7], [4, -5, 6]])

    # A morph target is zeros but for its sparse values. The node's weight overrides the mesh's.
    del tree["accessors"][2]["bufferView"]
    primitive(tree).update(attributes={"POSITION": 0}, targets=[{"POSITION": 2}])
    tree["meshes"][0]["weights"] = [0.5]
    assert wb.read(gltf(tmp_path, tree)).points[7].tolist() == [3, -1.5, 4]
    tree["nodes"][0]["weights"] = [2]
    assert wb.read(gltf(tmp_path, tree)).points[7].tolist() == [9, -9, 13]


def test_sparse_indices(tmp_path):
    tree = gltf_tree(np.uint16([0, 1, 2]), np.uint8([2]), np.uint16([7]))
    indices = {"bufferView": 3, "componentType": 5121}
    tree["accessors"][2]["sparse"] = {"count": 1, "indices": indices, "values": {"bufferView": 4}}
    primitive(tree)["indices"] = 2
    assert np.array_equal(wb.read(gltf(tmp_path, tree)).points, POINTS[[0, 1, 7]])


def rigged(root_scale=0.01):
    """The cube's top is drawn by half to a joint that has risen by 2 since it was bound."""
    weights = np.float32([[2, 0, 0, 0] if z == 0 else [0.5, 0.5, 0, 0] for z in POINTS[:, 2]])
    binds = np.float32([np.diag([100, 100, 100, 1])] * 2)
    tree = gltf_tree(np.uint8([[0, 1, 99, 99]] * 8), weights, binds)
    primitive(tree)["attributes"] |= {"JOINTS_0": 2, "WEIGHTS_0": 3}
    tree["nodes"] = [
        {"scale": [root_scale, 0.01, 0.01], "children": [1, 2]},
        {"name": "figure", "mesh": 0, "skin": 0, "translation": [700, 0, 0]},
        {"children": [3]},
        {"translation": [0, 0, 200]},
    ]
    return tree | {"skins": [{"joints": [2, 3], "inverseBindMatrices": 4}]}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_skin_follows_its_joints_and_not_its_node(tmp_path, sign):
    mesh = wb.read(gltf(tmp_path, rigged(0.01 * sign)))
    assert mesh.points == pytest.approx(POINTS * (sign, 1, 2))
    assert oracle.volume(mesh) == pytest.approx(2)
    assert patch_names(mesh) == ["figure"]


def test_a_primitive_without_joints_stays_with_its_skinned_node(tmp_path):
    del primitive(tree := rigged())["attributes"]["JOINTS_0"]
    assert wb.read(gltf(tmp_path, tree)).bounds == pytest.approx((7, 7.01, 0, 0.01, 0, 0.01))


def test_a_joint_that_is_not_there(tmp_path):
    (tree := rigged())["skins"][0]["joints"] = [2]
    with pytest.raises(wb.InputError, match="joint that is not there"):
        wb.read(gltf(tmp_path, tree))


def test_gpu_instances(tmp_path):
    tree = gltf_tree(np.float32([[-1, 0, 0], [4, 0, 0]]), np.float32([[1, 1, 1], [-2, 1, 1]]))
    copies = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2, "SCALE": 3}}}
    tree["nodes"][0].update(name="cube", translation=[1, 0, 0], extensions=copies)
    assert_two_cubes(wb.read(gltf(tmp_path, tree)), ["cube", "cube_2"], "metre")


def glb(folder, tree, data):
    (path := folder / "a.glb").write_bytes(b"".join(pack(tree, [data + bytes(-len(data) % 4)])))
    return path


def test_draco(tmp_path):
    colours = np.uint8(POINTS * 200)
    data = DracoPy.encode(POINTS, FACES, colors=colours)
    ids = {each["attribute_type"]: each["unique_id"] for each in DracoPy.decode(data).attributes}
    tree = gltf_tree(colours) | {"extensionsRequired": ["KHR_draco_mesh_compression"]}
    for accessor in tree["accessors"]:
        del accessor["bufferView"]
    tree["bufferViews"] = [{"buffer": 0, "byteLength": len(data)}]
    packed = {"bufferView": 0, "attributes": {"POSITION": ids[0], "COLOR_0": ids[2]}}
    primitive(tree)["extensions"] = {"KHR_draco_mesh_compression": packed}
    primitive(tree)["attributes"]["COLOR_0"] = 2
    mesh = wb.read(glb(tmp_path, tree, data))
    assert oracle.volume(mesh) == pytest.approx(1)
    assert np.array_equal(mesh["RGB"], mesh.points.round() * 200)
    with pytest.raises(wb.InputError, match="Draco is damaged"):
        wb.read(glb(tmp_path, tree, data[:12].ljust(len(data), b"\xff")))
    with pytest.raises(wb.InputError, match="far more than its accessors declare"):
        wb.read(glb(tmp_path, tree, data[:13] + b"\xff\xff\xff\x7f" + data[17:]))


def test_meshopt(tmp_path, monkeypatch):
    tree, data = gltf_tree() | {"extensionsRequired": ["EXT_meshopt_compression"]}, b""
    arrays = (np.float32(POINTS), "ATTRIBUTES", 12), (np.uint16(FACES).ravel(), "TRIANGLES", 2)
    for view, (array, mode, stride) in zip(tree["bufferViews"], arrays, strict=True):
        packed = meshopt.encode_gltf_buffer(array, mode)
        own = {"buffer": 0, "byteOffset": len(data), "byteLength": len(packed), "mode": mode}
        own |= {"count": len(array), "byteStride": stride}
        view["extensions"], data = {"EXT_meshopt_compression": own}, data + packed
    mesh = wb.read(glb(tmp_path, tree, data))
    assert np.array_equal(mesh.points, POINTS)
    assert oracle.volume(mesh) == pytest.approx(1)
    with pytest.raises(wb.InputError, match="meshopt, is damaged"):
        wb.read(glb(tmp_path, tree, bytes(len(data))))
    with monkeypatch.context() as lacking, pytest.raises(wb.InputError, match="needs an extra"):
        lacking.setitem(sys.modules, "meshopt", None)
        wb.read(glb(tmp_path, tree, data))
    own["count"] = 3 * 10**8
    with pytest.raises(wb.InputError, match="unpacks to over 128 MiB"):
        wb.read(glb(tmp_path, tree, data))


def test_base_colours(tmp_path):
    tree = gltf_tree(np.float32(POINTS * 0.4))
    base = {"baseColorFactor": [1, 0.5, 0, 0.2]}
    tree["materials"], primitive(tree)["material"] = [{"pbrMetallicRoughness": base}], 0
    assert wb.read(gltf(tmp_path, tree))["RGB"].tolist() == [[255, 128, 0]] * 8
    tree["materials"][0]["alphaMode"] = "BLEND"
    primitive(tree)["attributes"]["COLOR_0"] = 2
    base["baseColorTexture"] = {"index": 0}
    with pytest.warns(wb.WrapbenchWarning, match="textures are not read"):
        assert wb.read(gltf(tmp_path, tree))["RGBA"][7].tolist() == [102, 51, 0, 51]
    primitive(tree)["material"] = 5
    with pytest.warns(wb.WrapbenchWarning, match="colours cannot be read"):
        assert wb.check(wb.read(gltf(tmp_path, tree))).ok


def test_what_is_not_shown_is_not_looked_at(tmp_path):
    tree = gltf_tree()
    tree["buffers"].append({"uri": "lost-animation.bin", "byteLength": 8})
    tree["meshes"].append({"primitives": [{"attributes": {"POSITION": 99}}]})
    primitive(tree)["attributes"] |= {"NORMAL": 99, "TEXCOORD_0": 1}
    hidden = {"KHR_node_visibility": {"visible": False}}
    tree["nodes"] = [
        {"mesh": 0, "children": [1]},
        {"mesh": 1, "name": "ghost", "extensions": hidden},
    ]
    with pytest.warns(wb.WrapbenchWarning, match="left out 'ghost'"):
        assert wb.read(gltf(tmp_path, tree)).n_cells == 12


@pytest.mark.parametrize(
    ("noted", "unit", "up_axis"),
    [
        ({}, "metre", "y"),
        ({"units": "inch", "upAxis": "z"}, "inch", "z"),
        ({"units": None, "upAxis": None}, None, None),
    ],
)
def test_our_unit_and_up_axis(tmp_path, noted, unit, up_axis):
    (tree := gltf_tree())["asset"]["extras"] = {"wrapbench": noted}
    mesh = wb.read(gltf(tmp_path, tree))
    assert (units_of(mesh), field(mesh, "UpAxis")) == (unit, up_axis)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    (tree := gltf_tree())["nodes"][0]["name"] = "Düse"
    (path := tmp_path / "a.gltf").write_text(json.dumps(tree, ensure_ascii=False), encoding)
    assert patch_names(wb.read(path)) == ["Düse"]
