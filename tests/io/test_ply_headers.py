"""PLY files whose rows are not what their header declares."""

import struct

import numpy as np
import pytest
import pyvista as pv

import wrapbench as wb

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")

CLOUD = np.random.default_rng(0).normal(size=(40, 3)).astype("<f4")
COLOURS = "".join(f"property uchar {name}\n" for name in ("red", "green", "blue"))
TEXTURE = "property list uchar float texcoord\n"
MATERIAL = "element material 1\nproperty float shine\n"


def header(n_points, rest="", form="binary_little_endian"):
    axes = "".join(f"property float {axis}\n" for axis in "xyz")
    return f"ply\nformat {form} 1.0\nelement vertex {n_points}\n{axes}{rest}end_header\n".encode()


def rows(table, form, more, is_text):
    if is_text:
        return "".join(" ".join(map(str, [*row, *more])) + "\n" for row in table.tolist()).encode()
    return b"".join(struct.pack(form, *row) + bytes(more) for row in table.tolist())


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "a.ply").write_bytes(content)
        return wb.read(tmp_path / "a.ply")

    return read


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian"])
@pytest.mark.parametrize("mesh", [pv.Tetrahedron(), pv.Icosphere(nsub=1)], ids=["4", "80"])
@pytest.mark.parametrize(
    ("of_points", "after_point", "of_faces", "after_face"),
    [
        (COLOURS, [], "", []),
        (COLOURS, [1, 2, 3, 255], "", []),
        ("", [1, 2, 3], "", []),
        ("", [], COLOURS, []),
        ("", [], TEXTURE, []),
        ("", [], TEXTURE + COLOURS, [0]),
        ("", [], "", [9, 9, 9]),
        ("", [], "", [0, 0, 0, 0]),
        ("", [], MATERIAL, []),
    ],
)
def test_what_follows_the_geometry(read, form, mesh, of_points, after_point, of_faces, after_face):
    faces = f"element face {mesh.n_cells}\nproperty list uchar int vertex_indices\n{of_faces}"
    points = mesh.points.astype("f4")
    content = header(mesh.n_points, of_points + faces, form)
    content += rows(points, "<3f", after_point, form == "ascii")
    content += rows(mesh.faces.reshape(-1, 4), "<B3i", after_face, form == "ascii")
    with pytest.warns(wb.WrapbenchWarning, match="the rows of"):
        result = read(content)
    assert np.array_equal(result.points, points)
    assert np.array_equal(result.faces, mesh.faces)


@pytest.mark.parametrize(("declared", "held"), [("", [1, 2, 3]), ("", [0, 0, 0]), (COLOURS, [])])
def test_colours_of_a_cloud(read, declared, held):
    with pytest.warns(wb.WrapbenchWarning, match="the rows of 'vertex'"):
        cloud = read(header(40, declared) + rows(CLOUD, "<3f", held, False))
    assert np.array_equal(cloud.points, CLOUD)


@pytest.mark.parametrize(("count", "kind"), [(40, "<f8"), (20, "<f4"), (39, "<f4"), (0, "<f4")])
def test_surplus_bytes_are_refused(read, count, kind):
    with pytest.raises(wb.InputError, match="bytes more than the header declares"):
        read(header(count) + CLOUD.astype(kind).tobytes())


@pytest.mark.parametrize("blank", [b"\n", b"\r\n"])
def test_a_blank_line_after_the_header_does_not_shift_the_rows(read, blank):
    flat = np.where([True, True, False], CLOUD, 0).astype("<f4")  # ends in zeros, as padding does
    assert np.array_equal(read(header(40) + blank + flat.tobytes()).points, flat)
