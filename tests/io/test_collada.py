"""Reading COLLADA."""

import numpy as np
import pytest
import scenes
from scenes import FACES, POINTS, assert_two_cubes

import wrapbench as wb
from wrapbench.io.arrays import field
from wrapbench.io.patches import patch_names
from wrapbench.io.units import units_of

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")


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
        ('<instance_node url="#n"/>', POINTS[:7], "index 7 is out of range for 7 points"),
        ('<instance_node url="#n"/>', POINTS * [1, 1, np.nan], "NaN"),
    ],
)
def test_bad_collada(tmp_path, node, points, cause):
    with pytest.raises(wb.InputError, match=cause):
        wb.read(scenes.collada(tmp_path, f"<node>{node}</node>", points=points))


CUBE_NODE = '<node><instance_node url="#n"/></node>'
VERTEX = '<input semantic="VERTEX" source="#v" offset="0"/>'
XYZ = "".join(f'<param name="{axis}" type="float"/>' for axis in "XYZ")


def listed(values):
    return " ".join(map(str, np.ravel(values)))


def read(folder, *changes, nodes=CUBE_NODE, cells=None, points=POINTS):
    return wb.read(scenes.collada(folder, nodes, cells, points, changes))


def test_decimal_commas(tmp_path):
    nodes = '<node><translate>0,25 0 0</translate><instance_node url="#n"/></node>'
    changes = ("0.01", "0,01"), ("1.0", "1,5"), ("0.0", "0,0")
    mesh = read(tmp_path, *changes, nodes=nodes)
    assert np.array_equal(mesh.points, POINTS * 1.5 + (0.25, 0, 0))
    assert units_of(mesh) == "centimetre"
    with pytest.raises(wb.InputError, match="in <float_array> pa: '1,5' has a comma"):
        read(tmp_path, changes[1])


def test_an_accessor_picks_the_points(tmp_path):
    wide = np.insert(POINTS, [1, 3], 9, axis=1)
    gap = XYZ.replace("/>", '/><param type="float"/>', 1)
    layout = f'stride="3">{XYZ}', f'offset="2" stride="5">{gap}'
    mesh = read(tmp_path, (listed(POINTS), "9 9 " + listed(wide)), layout)
    assert np.array_equal(mesh.points, POINTS)


def test_what_is_not_geometry_may_be_anything(tmp_path):
    unused = '<input semantic="NORMAL" source="#c" offset="1"/>'
    unused += '<input semantic="TEXCOORD" source="#lost" offset="3"/>'
    corners = np.column_stack([FACES.ravel(), np.full((36, 3), -1)])
    cells = f"<triangles>{VERTEX}{unused}<p>{listed(corners)}</p></triangles><lines/>"
    mesh = read(
        tmp_path,
        ('id="ca" count="24">', 'id="ca" count="24">-1.#IND junk '),
        ('name="cube"', 'name="<R&D>"'),
        ("</library_geometries>", '<geometry id="b"><brep/></geometry></library_geometries>'),
        cells=cells,
    )
    assert np.array_equal(mesh.points[mesh.regular_faces], POINTS[FACES])
    assert patch_names(mesh) == ["<R&D>"]


def test_an_instance_of_a_nested_node(tmp_path):
    nodes = (
        '<node><translate>-4 0 0</translate><node id="in ner"><translate>4 0 0</translate>'
        '<instance_geometry url="#g"/></node></node><node><translate>13 0 0</translate>'
        '<scale>-2 1 1</scale><instance_node url="#in%20ner"/></node>'
    )
    assert_two_cubes(read(tmp_path, nodes=nodes), ["in ner", "in ner_2"], "centimetre")


def test_line_strips(tmp_path):
    strips = f"<linestrips>{VERTEX}<p>0 1 3</p><p>4 5</p></linestrips>"
    mesh = read(tmp_path, ("</mesh>", strips + "</mesh>"))
    assert np.array_equal(
        mesh.points[mesh.lines.reshape(-1, 3)[:, 1:]], POINTS[[[0, 1], [1, 3], [4, 5]]]
    )
    assert mesh.n_cells == 15


@pytest.mark.parametrize(
    ("step", "moved"),
    [
        ("<rotate>0 0 2 90</rotate>", [-2, 1, 3]),
        ("<rotate>0 0 0 0</rotate>", [1, 2, 3]),
        ("<matrix>0 1 0 5000000.01 1 0 0 0 0 0 1 0 0 0 0 1</matrix>", [5000002.01, 1, 3]),
        ("<lookat>9 0 0 0 0 0 0 1 0</lookat>", [12, 2, -1]),
        ("<skew>45 0 1 0 1 0 0</skew>", [3, 2, 3]),
    ],
)
def test_transforms(tmp_path, step, moved):
    nodes = f'<node>{step}<instance_node url="#n"/></node>'
    mesh = read(tmp_path, nodes=nodes, points=POINTS * (1, 2, 3))
    assert mesh.points[7] == pytest.approx(moved, rel=1e-15)


@pytest.mark.parametrize("seed", range(12))
def test_polygons_with_holes(tmp_path, seed):
    random, square = np.random.default_rng(seed), np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    places = random.permutation([(x, y) for x in (1, 3, 5, 7) for y in (1, 3, 5, 7)])[:9]
    loops = [9 * square, *(square[:: random.choice([1, -1])] + place for place in places)]
    points = np.insert(np.concatenate(loops), seed % 3, 0, axis=1)
    outer, *holes = map(listed, np.arange(40).reshape(-1, 4))
    cells = f"<polygons>{VERTEX}<ph><p>{outer}</p><h>{'</h><h>'.join(holes)}</h></ph></polygons>"
    assert read(tmp_path, cells=cells, points=points).area == pytest.approx(81 - 9)


def source(name, values, kind="float", param='type="float"', stride=1):
    array = "float" if kind == "float" else "Name"
    return (
        f'<source id="{name}"><{array}_array id="{name}a">{listed(values)}</{array}_array>'
        f'<technique_common><accessor source="#{name}a" stride="{stride}">'
        f'<param name="A" {param}/></accessor></technique_common></source>'
    )


def controller(text):
    library = f'<library_controllers><controller id="k">{text}</controller></library_controllers>'
    return "<library_nodes>", library + "<library_nodes>"


def test_a_skin_follows_its_joints(tmp_path):
    """The cube is doubled in x as it is bound. Its top is drawn by half to a joint risen by 2."""
    names = '<input semantic="JOINT" source="#j" offset="0"/>'
    skin = controller(
        f'<skin source="#g"><bind_shape_matrix>{listed(np.diag([2, 1, 1, 1]))}</bind_shape_matrix>'
        + source("j", ["hip", "arm"], "name")
        + source("b", [np.diag([100, 100, 100, 1])] * 2, param='type="float4x4"', stride=16)
        + source("w", [1, 0.5])
        + f'<joints>{names}<input semantic="INV_BIND_MATRIX" source="#b"/></joints>'
        f'<vertex_weights>{names}<input semantic="WEIGHT" source="#w" offset="1"/>'
        f"<vcount>1 1 1 1 2 2 2 2</vcount><v>{'0 0 ' * 4}{'0 1 1 1 ' * 4}</v>"
        "</vertex_weights></skin>"
    )
    nodes = (
        '<node><scale>.01 .01 .01</scale><node id="root" sid="hip"><node sid="arm">'
        '<translate>0 0 200</translate></node></node><node><instance_controller url="#k">'
        "<skeleton>#root</skeleton></instance_controller></node></node>"
    )
    assert read(tmp_path, skin, nodes=nodes).points == pytest.approx(POINTS * (2, 1, 2))
    tool = "<asset>", "<asset><contributor><authoring_tool>Blender 3</authoring_tool></contributor>"
    assert read(tmp_path, skin, tool, nodes=nodes).points[7] == pytest.approx([0.02, 0.01, 1.01])
    with pytest.warns(wb.WrapbenchWarning, match="its joint 'arm' is not there"):
        mesh = read(tmp_path, skin, ('sid="arm"', ""), nodes=nodes)
    assert mesh.points == pytest.approx(POINTS * (0.02, 0.01, 0.01))


@pytest.mark.parametrize(("method", "size"), [("NORMALIZED", 1.5), ("RELATIVE", 1.75)])
def test_a_morph(tmp_path, method, size):
    target = f'<source id="q"><float_array>{listed(POINTS * 3)}</float_array></source>'
    target += '<vertices><input semantic="POSITION" source="#q"/></vertices>'
    morph = controller(
        f'<morph source="#g" method="{method}">{source("t", ["h"], "name")}{source("w", [0.25])}'
        '<targets><input semantic="MORPH_TARGET" source="#t"/>'
        '<input semantic="MORPH_WEIGHT" source="#w"/></targets></morph>'
    )
    more = "</geometry>", f'</geometry><geometry id="h"><mesh>{target}</mesh></geometry>'
    mesh = read(tmp_path, morph, more, nodes='<node><instance_controller url="#k"/></node>')
    assert np.array_equal(mesh.points, POINTS * size)


def test_diffuse_colours(tmp_path):
    def painted(diffuse):
        effect = f"<profile_COMMON><technique><phong><diffuse>{diffuse}</diffuse></phong>"
        effect = f'<effect id="no">{effect}</technique></profile_COMMON></effect>'
        return read(
            tmp_path,
            (
                "<library_materials>",
                f"<library_effects>{effect}</library_effects><library_materials>",
            ),
            ("<triangles ", '<triangles material="s" '),
            nodes='<node><instance_geometry url="#g"><instance_material symbol="s" target="#m"/>'
            "</instance_geometry></node>",
        )

    assert painted("<color>1 0.2 0 1</color>")["RGB"].tolist() == [[255, 51, 0]] * 8
    with pytest.warns(wb.WrapbenchWarning, match="textures are not read"):
        assert not painted("<texture/>").point_data


@pytest.mark.parametrize(("declared", "axis"), [("Z_UP", "z"), (" X_UP ", "x"), ("", "y")])
def test_the_up_axis(tmp_path, declared, axis):
    assert field(read(tmp_path, ("Z_UP", declared)), "UpAxis") == axis


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("<p>0 ", "<p>"), "no whole cells"),
        (("<p>0 ", "<p>0.5 "), "0.5 cannot be an index"),
        (('count="24">0.0', 'count="24">zero'), "'zero' is not a number"),
        (('stride="3"', 'stride="2"'), "does not fit its params"),
        (('<instance_geometry url="#g"/>', '<instance_node url="#n"/>'), "contain themselves"),
        (("</COLLADA>", ""), "not valid COLLADA"),
    ],
)
def test_bad_geometry(tmp_path, change, cause):
    with pytest.raises(wb.InputError, match=cause):
        read(tmp_path, change)


@pytest.mark.parametrize("count", [6, 24])
def test_a_count_that_disagrees_with_the_indices(tmp_path, count):
    with pytest.warns(wb.WrapbenchWarning, match=f"12 cells may be misread: its count is {count}"):
        assert read(tmp_path, ('count="12"', f'count="{count}"')).n_cells == 12
