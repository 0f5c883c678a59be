"""Small files that ask for much are counted before they are expanded."""

import gc
import gzip
import zipfile

import numpy as np
import pytest
import scenes
from scenes import (
    CUBE,
    FACES,
    POINTS,
    gltf,
    gltf_tree,
    model_xml,
    threemf,
)

import wrapbench as wb
from wrapbench.io import limits, paths
from wrapbench.io.formats.scenes import markup

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")


def doubled_3mf(folder, depth):
    objects = CUBE[0]
    for n in range(1, depth + 1):
        moved = f'<component objectid="{n}" transform="1 0 0 0 1 0 0 0 1 {2**n} 0 0"/>'
        used = f'<components><component objectid="{n}"/>{moved}</components>'
        objects += f'<object id="{n + 1}">{used}</object>'
    return threemf(folder, model_xml(objects, f'<item objectid="{depth + 1}"/>'))


def doubled_collada(folder, depth):
    twice = '<node id="n{}"><instance_node url="#n{m}"/><instance_node url="#n{m}"/></node>'
    nodes = "".join(twice.format(n + 1, m=n or "") for n in range(depth))
    change = "</library_nodes>", nodes + "</library_nodes>"
    return scenes.collada(folder, f'<instance_node url="#n{depth}"/>', changes=[change])


def doubled_products(folder, depth):
    usage = "#{}=NEXT_ASSEMBLY_USAGE_OCCURRENCE('#1;','it''s','' /* #2 */,#{},\n#{},$);\n".format
    more = (usage(1000 + n, 100 + n // 2, 101 + n // 2) for n in range(2 * depth))
    return scenes.step_ball(folder, more="".join(more))


def doubled_mapped_items(folder, depth):
    more = (
        f"#{n}1=REPRESENTATION_MAP(#23,#{n - 1}0);#{n}2=MAPPED_ITEM('',#{n}1,#23);"
        f"#{n}3=MAPPED_ITEM('',#{n}1,#23);#{n}0=SHAPE_REPRESENTATION('',(#{n}2,#{n}3),#27);"
        for n in range(10, 10 + depth)
    )
    return scenes.step_ball(folder, more="".join(more))


@pytest.mark.parametrize(
    "doubled", [doubled_3mf, doubled_collada, doubled_products, doubled_mapped_items]
)
def test_instances_of_instances(tmp_path, doubled):
    with pytest.raises(wb.InputError, match=r"places over [\d,]+ parts"):
        wb.read(doubled(tmp_path, 40))


def test_many_instances_keep_the_order_of_the_tree(tmp_path):
    mesh = wb.read(doubled_3mf(tmp_path, 12))
    expected = POINTS[FACES] + np.arange(2**12)[:, None, None, None] * (2, 0, 0)
    assert np.array_equal(mesh.points[mesh.regular_faces], expected.reshape(-1, 3, 3))
    assert np.array_equal(mesh["PatchId"], np.arange(2**12).repeat(12))


def test_a_step_assembly_that_contains_itself(tmp_path):
    more = "#60=NEXT_ASSEMBLY_USAGE_OCCURRENCE('','','',#5,#7,$); #61 = nauo('','','',#7,#5,$);"
    with pytest.raises(wb.InputError, match="contain themselves"):
        wb.read(scenes.step_ball(tmp_path, more=more))


def test_a_long_chain_of_nodes(tmp_path):
    chain = [{"children": [n + 1], "translation": [1, 0, 0]} for n in range(2000)]
    assert wb.read(gltf(tmp_path, gltf_tree() | {"nodes": [*chain, {"mesh": 0}]})).bounds[0] == 2000


def test_meshes_that_share_an_accessor(tmp_path, monkeypatch):
    tree = gltf_tree(np.random.default_rng(0).random((30_000, 3), np.float32))
    tree["meshes"] = [{"primitives": [{"attributes": {"POSITION": 2}}]}] * 3000
    tree["nodes"] = [{"mesh": n} for n in range(3000)]
    assert wb.read(gltf(tmp_path, tree)).n_cells == 10_000
    del tree["scenes"]
    with pytest.raises(wb.InputError, match="over 100,000,000 points and faces"):
        wb.read(gltf(tmp_path, tree))
    monkeypatch.setattr(limits, "available_memory", lambda: 10**8)
    with pytest.raises(wb.InputError, match=r"a\.gltf: reading it needs 0\.6 GB") as refusal:
        wb.read(gltf(tmp_path, tree | {"nodes": tree["nodes"][:100]}))
    assert isinstance(refusal.value, wb.LimitError)


def test_gpu_instances_are_counted(tmp_path):
    tree = gltf_tree()
    tree["accessors"].append({"count": 2 * 10**9, "type": "VEC3", "componentType": 5126})
    copies = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}}
    tree["nodes"][0]["extensions"] = copies
    with pytest.raises(wb.InputError, match="places over 1,000,000 parts"):
        wb.read(gltf(tmp_path, tree))


def test_gzip(tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "_ALLOWANCE", 1 << 20)
    (path := tmp_path / "a.xyz.gz").write_bytes(gzip.compress(bytes(1 << 20)) * 4000)
    with pytest.raises(wb.InputError, match="over 1 MiB and over 200 times its size"):
        wb.read(path)
    noise = np.random.default_rng(0).integers(0, 4, 2 << 20, np.uint8).tobytes()
    path.write_bytes(gzip.compress(noise, 1))
    assert paths.load(path) == noise


def test_a_3mf_of_blanks(tmp_path):
    blanks = b" " * (33 << 20)
    with pytest.raises(wb.InputError, match="over 32 MiB and over 200 times its size"):
        wb.read(threemf(tmp_path, model_xml(*CUBE).encode() + blanks))


def test_elements_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(markup, "MOST_ELEMENTS", 100)
    many = "<a/>" * 100
    for path in (
        threemf(tmp_path, model_xml(CUBE[0] + many, CUBE[1])),
        scenes.collada(tmp_path, many),
    ):
        with pytest.raises(wb.InputError, match="over 100 XML elements"):
            wb.read(path)


def test_running_out_of_memory_is_said_of_the_file(tmp_path, monkeypatch):
    def fail(path):
        raise MemoryError

    monkeypatch.setattr(paths, "load", fail)
    with pytest.raises(wb.LimitError, match=r"a\.3mf: memory ran out while reading it"):
        wb.read(doubled_3mf(tmp_path, 1))


def test_a_3mf_leaves_no_finalizer_to_swallow_ctrl_c(tmp_path):
    def archives():
        return sum(type(each) is zipfile.ZipFile for each in gc.get_objects())

    path = doubled_3mf(tmp_path, 1)
    gc.disable()
    try:
        before = archives()
        wb.read(path)
        assert archives() == before
    finally:
        gc.enable()


def test_no_collection_runs_a_finalizer_while_a_scene_is_read(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(limits, "check_cancelled", lambda: seen.append(gc.isenabled()))
    with pytest.raises(wb.InputError, match="places over"):
        wb.read(doubled_3mf(tmp_path, 40))
    assert seen and not any(seen)
    assert gc.isenabled()
