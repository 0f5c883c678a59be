import codecs
import gzip
import re
import struct
import warnings

import numpy as np
import pytest
import pyvista as pv

import wrapbench as wb
from wrapbench.io.patches import patch_ids, patch_names
from wrapbench.io.text import decoding as text

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")

POINTS = np.array([(0, 0, 0), (1.5, 0, 0), (0, 2.5, 0), (0, 0, 3.5)])
FACES = np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)])
XYZ = "0 0 0\n1.5 0 0\n0 2.5 0\n0 0 3.5\n"
ROWS = "3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n"
FACETS = [
    "facet normal 0 0 0\nouter loop\n"
    + "".join(f"vertex {XYZ.splitlines()[i]}\n" for i in face)
    + "endloop\nendfacet\n"
    for face in FACES
]
STL = f"solid a\n{''.join(FACETS)}endsolid a\n"
VERTICES = re.sub(r"(?m)^(?=.)", "v ", XYZ)
OBJ = VERTICES + "f 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
OFF = f"OFF\n4 4 0\n{XYZ}{ROWS}"
PLY_HEADER = (
    "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
    "property float z\nelement face 4\nproperty list uchar int vertex_indices\nend_header\n"
)
PLY = PLY_HEADER + XYZ + ROWS
CSV = "x,y,z\n" + XYZ.replace(" ", ",")
LEGACY = (
    "# vtk DataFile Version 3.0\nPoints 9999 of a part\nASCII\nDATASET POLYDATA\n"
    f"POINTS 4 double\n{XYZ}POLYGONS 4 16\n{ROWS}"
)
TEXTS = {".stl": STL, ".obj": OBJ, ".off": OFF, ".ply": PLY, ".xyz": XYZ}


def binary_stl(count=4, header=b""):
    records = (struct.pack("<12fH", *[np.nan] * 3, *POINTS[face].flat, 0) for face in FACES)
    return header.ljust(80) + struct.pack("<I", count) + b"".join(records)


def binary_ply(order="<", count=4, newline="\n", faces=FACES):
    name = f"binary_{'little' if order == '<' else 'big'}_endian"
    header = PLY_HEADER.replace("ascii", name).replace("face 4", f"face {count}")
    header = header.replace("uchar", "ushort").replace("\n", newline)
    rows = (struct.pack(f"{order}H{len(face)}i", len(face), *face) for face in faces)
    return header.encode() + POINTS.astype(f"{order}f4").tobytes() + b"".join(rows)


@pytest.fixture
def read(tmp_path):
    def read(suffix, content):
        path = tmp_path / f"Stück 部品{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return wb.read(path)

    return read


def assert_tetrahedron(mesh, suffix):
    assert (mesh.n_points, mesh.n_cells, mesh.points.dtype) == (4, 4, np.float64)
    if suffix in (".xyz", ".csv"):
        assert mesh.n_verts == 4
        assert np.array_equal(mesh.points, POINTS)
    else:
        assert np.array_equal(mesh.points[mesh.regular_faces], POINTS[FACES])


def respelled(spell):
    return lambda s: re.sub(r"\d\.5", lambda match: spell(float(match[0])), s)


FORMS = {
    "plain": str,
    "utf-8 mark": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.encode("utf-16"),
    "utf-16 big": lambda s: codecs.BOM_UTF16_BE + s.encode("utf-16-be"),
    "utf-16 unmarked": lambda s: s.encode("utf-16-le"),
    "utf-32": lambda s: s.encode("utf-32"),
    "gzip unannounced": lambda s: gzip.compress(s.encode()),
    "capitals": str.upper,
    "crlf": lambda s: s.replace("\n", "\r\n"),
    "cr": lambda s: s.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "blank lines and indents": lambda s: "\n" + s.replace("\n", " \n\n\t "),
    "tabs": lambda s: s.replace(" ", "\t"),
    "no-break spaces": lambda s: s.replace(" 0", "\xa00"),
    "comments": lambda s: s.replace("\n", "\n# vertex 1 2 3\n").replace("5\n", "5 # 7\n"),
    "code page comment": lambda s: s.replace("\n", "\n# Stück\n", 1).encode("cp1252"),
    "nul padding": lambda s: s + "\0" * 700,
    "ctrl-z": lambda s: s + "\x1a",
    "decimal commas": lambda s: s.replace(".5", ",5"),
    "exponents": respelled(lambda x: f"{x:+.25E}"),
    "fortran": respelled(lambda x: f".{int(x * 10)}D+001"),
    "hexadecimal": respelled(float.hex),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("suffix", TEXTS)
def test_forms_of_every_text_format(read, suffix, form):
    assert_tetrahedron(read(suffix, FORMS[form](TEXTS[suffix])), suffix)


@pytest.mark.parametrize("suffix", TEXTS)
def test_gzip_and_tiny_blocks(read, suffix, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1)
    packed = gzip.compress(TEXTS[suffix].encode())
    assert_tetrahedron(read(f"{suffix.upper()}.GZ", packed), suffix)


ODDITIES = [
    (".vtk", LEGACY),
    (".vtk", LEGACY.replace("\n", "\r\n")),
    (".stl", STL.replace("endsolid a\n", "")),
    (".stl", STL.replace("solid a\n", "", 1)),
    (".stl", STL.replace("end", "end ")),
    (".stl", STL.replace("endloop\n", "")),
    (".stl", STL.replace("endfacet\n", "")),
    (".stl", STL.replace("\n", " ")),
    (".stl", STL.replace("normal 0 0 0", "normal -1.#IND00 nan -nan(ind)")),
    (".stl", STL.replace("solid a", "solid vertex facet 1 2 3\ncolor 1 0 0")),
    (".stl", STL + "Exported on Monday\n"),
    (".stl", binary_stl()),
    (".stl", binary_stl(header=b"solid a\nfacet normal")),
    (".stl", binary_stl(count=0)),
    (".stl", binary_stl(count=0) + bytes(228)),
    (".stl", binary_stl() + bytes(100)),
    (".stl", binary_stl() + b"\r\n"),
    (".obj", VERTICES + "f -4 -2 -3\nf 1/1 2/2 4/3\nf 1//1 4//1 3//1\nf 2/1/1 -2/1/1 4/1/1\n"),
    (".obj", OBJ[len(VERTICES) :] + VERTICES),
    (".obj", "mtllib a b.mtl\nvn nan 0 0\nvt 0 1\ns off\n" + OBJ.replace(".5 0\n", ".5 0 1 0 1\n")),
    (".obj", "# C:\\parts\\\n" + OBJ.replace("f 1 ", "f 1 \\\r\n")),
    (".obj", OBJ.replace("0 ", "0, ")),
    (".obj", "mtllib \\\n a.mtl\nvn 0 0 \\\n 1\nvt 0\\\n 0\ns \\\n 1\ndeg 1 \\\n 2\n" + OBJ),
    (".obj", "mtllib C:\\parts\\\n" + OBJ.replace("v ", "v \\\n")),
    (".off", OFF.replace("\n", " ")),
    (".off", OFF.replace(" ", "\n")),
    (".off", OFF.replace("\n3 ", " 3 ")),
    (".off", OFF.replace("0\n1.5", "0 1.5")),
    (".ply", PLY_HEADER + (XYZ + ROWS).replace("\n", " ")),
    (".ply", PLY_HEADER + (XYZ + ROWS).replace(" ", "\n")),
    (".off", OFF.replace("OFF\n", "OFF ")),
    (".off", OFF.replace("OFF\n", "OFF")),
    (".off", OFF.replace("OFF\n", "")),
    (".off", OFF.replace("4 4 0", "4 0")),
    (".off", "# part\nCOFF\n4 4 6\n" + (XYZ + ROWS).replace("\n", " 0.5 0 1 1\n")),
    (".ply", PLY.replace("face 4", "face 0")),
    (".ply", PLY.replace("end_header", "comment no end_header yet\nend header")),
    (".ply", PLY.replace("vertex_indices", "vertex_index")),
    *((".ply", binary_ply(order, newline=end)) for order in "<>" for end in ("\n", "\r\n", "\r")),
    (".ply", binary_ply(count=0)),
    (".ply", binary_ply() + bytes(30)),
    (".xyz", "4\nScan 1 of 3 at 5 pm\n" + re.sub(r"(?m)^(?=.)", "C ", XYZ)),
    (".xyz", "# columns: x y z r g b\n" + XYZ.replace("\n", " 9 9 9\n")),
    (".xyz", "id X [mm] Y [mm] Z [mm]\n" + re.sub(r"(?m)^(?=.)", "7 ", XYZ)),
    (".xyz", XYZ.replace(" ", "\t\t")),
    (".csv", CSV),
    (".csv", XYZ.replace(" ", ", ")),
    (".csv", "sep=;\n" + CSV.replace(",", ";").replace(".", ",") + ";;\n"),
    (".csv", re.sub(r"([^,\n]+)", r'"\1"', CSV).replace(".", ",")),
    (".csv", re.sub(r"(?m)^(?=.)", ",", CSV)),
    (".csv", 'name,z,y,x\n"a, b",0,0,0\n7,0,0,1.5\n,0,2.5,0\nd e,3.5,0,0\n'),
    (".csv", re.sub(r"(?m)^(?=\d)", "9,", CSV).replace("x,y,z", "T,Points:0,Points:1,Points:2")),
]


@pytest.mark.parametrize("case", range(len(ODDITIES)))
def test_oddities(read, case):
    assert_tetrahedron(read(*ODDITIES[case]), ODDITIES[case][0])


@pytest.mark.parametrize("count", [1, 3, 5, 12])
def test_wrong_face_count_of_a_whole_mesh_is_a_warning(read, count):
    for suffix, content in {
        ".stl": binary_stl(count),
        ".off": OFF.replace("4 4", f"4 {count}"),
        ".ply": PLY.replace("face 4", f"face {count}"),
        ".PLY": binary_ply(count=count),
    }.items():
        with pytest.warns(wb.WrapbenchWarning, match=f"declares {count} faces"):
            assert_tetrahedron(read(suffix, content), suffix)


def test_trailer_after_binary_stl_is_not_taken_for_a_face(read):
    with pytest.warns(wb.WrapbenchWarning, match="ignored 50 bytes"):
        assert_tetrahedron(read(".stl", binary_stl() + b"endsolid".ljust(50, b"x")), ".stl")


FAULTS = [
    (".stl", "", "empty"),
    (".fbx", STL, r"suffix \.fbx"),
    (".stl", "solid\nendsolid\n", "no facets"),
    (".stl", "version https://git-lfs.github.com/spec/v1\n", "LFS"),
    (".stl.gz", gzip.compress(STL.encode())[:-20], "truncated"),
    (".stl", binary_stl()[:-50], "truncated"),
    (".stl", binary_stl(2**32 - 1), "truncated"),
    (".stl", binary_stl(0)[:-20], "truncated"),
    (".stl", binary_stl()[:-6] + struct.pack("<fH", np.inf, 0), "face 3 .* infinite"),
    (".stl", STL.replace("2.5", "nan"), "line 5: .*NaN"),
    (".stl", STL.replace("2.5", "1.#INF").replace("\n", "\r\n"), "line 5: .*infinite"),
    (".stl", STL.replace("2.5", "2.5x").replace("\n", "\r"), "line 5: '2.5x' is not a number"),
    (".stl", STL.replace("2.5 0", "2.5"), "line 5: .*three coordinates"),
    (".stl", STL.replace("1.5 0 0", "1.5 0"), "line 6: .*three coordinates"),
    (".stl", STL.replace("vertex 0 2.5 0\n", ""), "line 4: .*fewer than three"),
    (".stl", STL.replace("vertex 0 2.5", "vortex 0 2.5"), "line 5: .*'vortex'"),
    (".obj", OBJ + "f 1 2 5\n", "line 9: the index 5 is out of range"),
    (".obj", OBJ + "f 0 1 2\n", "line 9: .*counts from 1"),
    (".obj", OBJ + "f 1 2 -5\n", "line 9: the index '-5'"),
    (".obj", OBJ + "f 1 2 4294967297\n", "line 9: .*out of range"),
    (".obj", OBJ + "f 1 2 2.5\n", "line 9: .*whole number"),
    (".obj", OBJ + "f 1 2", "line 9: .*cut short"),
    (".obj", OBJ.replace("v 1.5", "v1.5"), "line 2: 'v1.5'"),
    (".obj", OBJ.replace("2.5", "2,500"), "line 3: '2,500' has a comma"),
    (".obj", OBJ.replace("2.5", "1e999"), "line 3: .*infinite"),
    (".obj", OBJ.replace("v 0 2.5 0", "\0" * 9), "line 3: .*binary"),
    (".obj", "<html>Not found</html>", "no points"),
    (".off", OFF[:-8], "truncated"),
    (".off", OFF[:-3], "line 10: .*cut short"),
    (".off", OFF.replace("4 4", "2000000000 4"), "truncated"),
    (".off", OFF.replace("4 4", "4 2000000000"), "truncated"),
    (".off", OFF.replace("4 4", "5 4"), "truncated"),
    (".off", OFF.replace("3 1 2 3", "3 1 2 4"), "line 10: the index '4'"),
    (".off", "4" + OFF, "three dimensions"),
    (".ply", PLY[:60], "truncated"),
    (".ply", PLY[:-8], "truncated"),
    (".ply", PLY.replace("3 1 2 3", "3 1 2 -1"), "line 17: the index '-1'"),
    (".ply", PLY.replace("float y", "real y"), "line 5: .*header"),
    (".ply", binary_ply().replace(b"vertex 4", b"vertex 4" + b"0" * 30), "truncated"),
    (".ply", binary_ply(faces=[(0, 1, 9)] * 4), "face 0 has the point index 9"),
    (".xyz", "1 2\n" * 5 + XYZ, "line 1: .*three coordinates"),
    (".xyz", "1 nan 2\n", "every point .*NaN"),
    (".ply", PLY.replace("2.5", "nan"), "line 12: .*NaN"),
    (".off", OFF.replace("2.5", "inf"), "line 5: .*infinite"),
    (".vtk", LEGACY.replace("2.5", "nan"), "point 2 .*NaN"),
    (".xyz", "9\n" + XYZ, "truncated"),
    (".xyz", "1 2 3 0 0 1\n1 2 3.", "line 2: .*truncated"),
    (".csv", CSV + "1,,2,3\n", "line 6"),
    (".csv", CSV.replace("1.5", "1,5"), "line 3: .*semicolons"),
    (".csv", CSV.replace("1.5", '"1,500"'), "line 3: .*ambiguous"),
    (".csv", "x,y,z\n1,5,2,5,3,5\n", "line 2: .*semicolons"),
    (".csv", "x,y,z\n1,2\n", "line 2: .*three coordinates"),
    (".xyz", "x;y;z\n1;2\n", "line 2: .*three coordinates"),
    (".vtp", STL, "another format"),
    (".vtk", STL, "another format"),
    (".vtk", LEGACY.replace("3 1 2 3", "9 1 2 3"), "not 4 cells"),
    (".vtk", LEGACY.replace("3 1 2 3", "3 1 2 7"), "index 7"),
    (".vtk", LEGACY.replace("POINTS 4", "POINTS 2000000000"), "cannot hold"),
    (".vtk", LEGACY[: LEGACY.index("2.5")], "truncated"),
    (".vti", '<ImageData WholeExtent="7 2 0 1 0 1"></VTKFile>', "inverted"),
]


@pytest.mark.parametrize("case", range(len(FAULTS)))
def test_faults_name_the_file_the_line_and_the_cause(read, case):
    suffix, content, message = FAULTS[case]
    with pytest.raises(wb.InputError, match=f"部品{suffix}: .*{message}"):
        read(suffix, content)


NAN = XYZ + "nan nan nan\n"
SKIPPED = [
    (".xyz", "1 2\n" + XYZ, "1 row without three coordinates, on line 1"),
    (".xyz", XYZ + "1 nan 2\n", "1 point of 5"),
    (".obj", OBJ + "v inf 0 0\n", "1 point of 5"),
    (".obj", "v nan 0 0\n" + VERTICES + "f 2 4 3\nf 2 3 5\nf 2 5 4\nf 3 4 5\n", "1 point of 5"),
    (".off", OFF.replace("4 4", "5 4").replace(XYZ, NAN), "1 point of 5"),
    (".ply", PLY.replace("vertex 4", "vertex 5").replace(XYZ, NAN), "1 point of 5"),
    (".vtk", LEGACY.replace("POINTS 4", "POINTS 5").replace(XYZ, NAN), "1 point of 5"),
    (".obj", "f 1 2\n" + OBJ + "f\n", "2 faces of fewer than three points, the first on line 1"),
    (".obj", OBJ + "l 1\n", "1 polyline"),
    (".off", OFF.replace("4 4", "4 5") + "0\n", "1 face without points, on line 11"),
    (".ply", PLY.replace("face 4", "face 5") + "0\n", "1 face without points"),
    (".ply", binary_ply(count=5, faces=[(), *FACES]), "1 face without points"),
    (".stl", FACETS[0].replace("vertex 0 2.5 0\n", "") + STL, "1 facet .* on line 3"),
    (".stl", "facet normal 0 0 0\nouter loop\nendloop\nendfacet\n" + STL, "1 facet"),
]


@pytest.mark.parametrize("case", range(len(SKIPPED)))
def test_one_bad_item_is_skipped_with_a_warning(read, case):
    suffix, content, message = SKIPPED[case]
    with pytest.warns(wb.WrapbenchWarning, match=f"skipped {message}"):
        assert_tetrahedron(read(suffix, content), suffix)


def test_arrays_lose_the_rows_of_skipped_points(read):
    header = PLY_HEADER.replace("element face 4", "property int id\nelement face 0")
    with pytest.warns(wb.WrapbenchWarning, match="2 points of 4"):
        cloud = read(".ply", header + "nan 0 0 1\n1 1 1 2\n0 inf 0 3\n2 2 2 4\n")
    assert (cloud.points[:, 0].tolist(), cloud["id"].tolist(), cloud.n_verts) == ([1, 2], [2, 4], 2)


@pytest.mark.parametrize(
    ("titles", "names"),
    [
        (["g inlet\no duct", "g wall\no duct"], ["inlet", "wall"]),
        (["o duct\ng inlet", "o duct\ng wall"], ["inlet", "wall"]),
        (["g part\no lid", "o base"], ["lid", "base"]),
        (["o lid\ng top", "o base"], ["top", "base"]),
        (["g side \\\n wall", "g \\\n v"], ["side wall", "v"]),
    ],
)
def test_obj_objects_divide_groups_but_never_join_them(read, titles, names):
    mesh = read(".obj", VERTICES + "".join(f"{title}\nf 1 2 3\n" for title in titles))
    assert (patch_names(mesh), patch_ids(mesh).tolist()) == (names, [0, 1])


def test_text_stl_that_stops_between_facets_is_a_warning(read):
    with pytest.warns(wb.WrapbenchWarning, match="may be truncated"):
        assert read(".stl", "solid\n" + "".join(FACETS[:3])).n_cells == 3


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(wb.InputError, match="no such file"):
        wb.read(tmp_path / "a.stl")
    with pytest.raises(wb.InputError, match="folder"):
        wb.read(tmp_path)


def test_every_cut_within_a_face_is_refused(read):
    inside = len(STL) - len(FACETS[-1]) - len("endsolid a\n")
    cuts = [(".stl", STL[:end]) for end in range(inside + 1, STL.rindex("endloop") + 3)]
    for suffix, whole in (".stl", binary_stl()), (".ply", binary_ply()):
        cuts += [(suffix, whole[:end]) for end in range(len(whole))]
    for suffix, content in cuts:
        with pytest.raises(wb.InputError):
            read(suffix, content)


def test_numbers_are_correctly_rounded(read):
    random = np.random.default_rng(0)
    values = (random.normal(size=3000) * 10.0 ** random.integers(-320, 305, 3000)).tolist()
    values += random.normal(size=3000).tolist()
    words = [form % x for form in ("%r", "%.6e", "%.16e", "%.18e", "%.40e", "%.9f") for x in values]
    words += [f"{2**53 + odd}{tail}" for odd in (1, 3, 5) for tail in ("", ".0", f".{1:040}")]
    words += ["1e23", "-0", "4.9e-324", "1.7976931348623157e308", "0e999999999999999999999", "5."]
    mesh = read(".obj", "v %s %s %s\n" * (len(words) // 3) % tuple(words))
    assert mesh.points.tobytes() == np.array([float(word) for word in words]).tobytes()


def test_stl_solids_recur_and_degenerate_facets_stay(read):
    flat = FACETS[0].replace("2.5", "0")
    solids = [("in let", FACETS[0]), ("unused", ""), ("", flat), ("in let", FACETS[1])]
    mesh = read(".stl", "".join(f"solid {name}\n{body}end solid {name}\n" for name, body in solids))
    assert mesh.regular_faces.tolist() == [[0, 1, 2], [0, 0, 2], [0, 2, 3]]
    assert (patch_names(mesh), patch_ids(mesh).tolist()) == (["in let", "default"], [0, 1, 0])


def test_obj_groups_follow_cells_of_every_kind(read):
    mesh = read(".obj", VERTICES + "o a%20\nf 1 2 3 4\ng b #1\nl 1 2 3\ng default\np 4\n")
    assert (mesh.verts.tolist(), mesh.lines.tolist()) == ([1, 3], [3, 0, 1, 2])
    assert mesh.faces.tolist() == [4, 0, 1, 2, 3]
    assert (patch_names(mesh), patch_ids(mesh).tolist()) == (["a%20", "b #1"], [0, 1, 0])


def test_name_in_a_code_page(read):
    with pytest.warns(wb.WrapbenchWarning, match="Windows-1252"):
        assert patch_names(read(".obj", ("g Düse\n" + OBJ).encode("cp1252"))) == ["Düse"]


def test_points_without_faces_become_vertices(read):
    ply = PLY_HEADER.replace("face 4", "face 0") + XYZ
    for suffix, content in (".obj", VERTICES), (".off", "OFF 4 0 0\n" + XYZ), (".ply", ply):
        assert_tetrahedron(read(suffix, content), ".xyz")


def test_ply_properties_polygons_and_strips(read):
    colours = "".join(f"property uchar {name}\n" for name in ("red", "green", "blue"))
    header = PLY_HEADER.replace("element face 4", f"{colours}element face 2\nproperty float heat")
    mesh = read(".ply", header + XYZ.replace("\n", " 1 2 3\n") + "0.1 4 0 1 2 3\n7 3 2 1 0\n")
    assert mesh.faces.tolist() == [4, 0, 1, 2, 3, 3, 2, 1, 0]
    assert (mesh["RGB"].tolist(), mesh["heat"].tolist()) == ([[1, 2, 3]] * 4, [0.1, 7])
    mixed = read(".ply", binary_ply(">", count=2, faces=[(0, 1, 2, 3), (2, 1, 0)]))
    assert mixed.faces.tolist() == mesh.faces.tolist()
    strips = read(".ply", PLY_HEADER.replace("face 4", "tristrips 1") + XYZ + "8 0 1 2 3 -1 3 1 0")
    assert strips.regular_faces.tolist() == [[0, 1, 2], [2, 1, 3], [3, 1, 0]]


def test_pyvista_reads_off(tmp_path):
    (tmp_path / "a.off").write_text(OFF)
    assert_tetrahedron(pv.read(tmp_path / "a.off"), ".off")


SPLICES = [
    *(b"", b" ", b"\n", b"\r", b"\0", b"-", b",", b".", b"/", b"#", b"\\", b'"', b";", b"e", b"0"),
    *(b"\xff", b"\xc2\xa0", b"9" * 30, b" -1 ", b" nan ", b"1e999", b"\xff\xff\xff\x7f", b"%uD800"),
    *(b"\nsolid ", b" vertex ", b" end ", b"\ng ", b"\nl ", b"\nelement edge 1\n", b"list int "),
]


@pytest.mark.parametrize("suffix", [*TEXTS, ".csv"])
def test_fuzzed_files_give_a_sound_mesh_or_an_input_error(read, suffix, monkeypatch, rounds=600):
    random = np.random.default_rng(0)
    seeds = [content for kind, content in [*TEXTS.items(), *ODDITIES] if kind == suffix]
    outcomes = set()
    for attempt in range(rounds):
        monkeypatch.setattr(text, "BLOCK_BYTES", 40 if attempt % 4 == 0 else 4000)
        seed = seeds[attempt % len(seeds)]
        data = bytearray(seed.encode() if isinstance(seed, str) else seed)
        for _ in range(random.integers(1, 4)):
            at, source = random.integers(0, len(data) + 1, 2)
            options = SPLICES[random.integers(len(SPLICES))], data[source:][:20], random.bytes(1)
            cut = random.choice([0, 0, 1, 1, 4, 15, 999])
            data[at : at + cut] = options[random.choice([0, 0, 1, 2])]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", wb.WrapbenchWarning)
                mesh = read(suffix, bytes(data))
        except wb.InputError:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        assert mesh.n_cells and np.isfinite(mesh.points).all()
        assert all(0 <= i < mesh.n_points for face in mesh.irregular_faces for i in face)
    assert outcomes == {"read", "refused"}
