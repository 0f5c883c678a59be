import numpy as np
import pytest

import wrapbench as wb
from wrapbench.batch.planning import find_inputs

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")

POINTS = (50 + np.random.default_rng(0).random((6, 3))).round(3)


def rows(form):
    return "".join(
        form.format(i=101 + i, x=x, y=y, z=z) + "\n" for i, (x, y, z) in enumerate(POINTS.tolist())
    )


PLAIN, WITH_ID, BLANKS = rows("{x},{y},{z}"), rows("{i},{x},{y},{z}"), rows("{i} {x} {y} {z}")
TABLE = "id,x,y,z\n" + WITH_ID


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=".csv"):
        (path := tmp_path / f"a{suffix}").write_text(content, "utf-8")
        return wb.read(path).points

    return read


HEADERS = [
    *("id,Easting,Northing,Elevation", "id,X,Y,Elevation", "Pt,E,N,H", "Point #,East,North,RL"),
    *("Node Number,X Location (m),Y Location (m),Z Location (m)", "#,x/m,y/m,z/m"),
    *("Point ID,Points_0,Points_1,Points_2", "T,centroid_x,centroid_y,centroid_z"),
    *(
        "nodenumber, x-coordinate, y-coordinate, z-coordinate",
        "T,CoordinateX,CoordinateY,CoordinateZ",
    ),
    *('"T","Position[X] (m)","Position[Y] (m)","Position[Z] (m)"', "T,X [ m ],Y [ m ],Z [ m ]"),
    *("Node Label,COORD.COOR1,COORD.COOR2,COORD.COOR3", "T,coords[0],coords[1],coords[2]"),
    *("Nr,Rechtswert,Hochwert,Höhe", "T,px,py,pz", "T,xpos,ypos,zpos", "T,x1,x2,x3"),
    *(",0,1,2", "Unnamed: 0,0,1,2", '"","V1","V2","V3"', "id,a,b,c", "//Index,X,Y,Z", "n,E,N,Z"),
]
UNDERSTOOD = [
    *(f"{header}\n{WITH_ID}" for header in HEADERS),
    "Point,Northing,Easting,Elevation,Description\n" + rows("{i},{y},{x},{z},big tree 2"),
    "nx,ny,nz,U:0,U:1,U:2,X,Y,Z\n" + rows("0,0,1,4.5,5,6,{x},{y},{z}"),
    "id,x,y,height,z\n" + rows("{i},{x},{y},1.8,{z}"),
    "[Name]\nPlane 1\n\n[Data]\nNode Number, X [ m ], Y [ m ], Z [ m ]\n" + WITH_ID,
    "Site survey,,,\nDate,2024,01,02,noon\n,,,\nid,x,y,z\n,mm,mm,mm\n-,-,-,-\n" + WITH_ID,
    TABLE[: TABLE.index("104")] + "id,x,y,z\n" + TABLE[TABLE.index("104") :],
    "Node Number\tX Location (mm)\tY Location (mm)\tZ Location (mm)\n" + BLANKS.replace(" ", "\t"),
    "Node Number X Location (mm) Y Location (mm) Z Location (mm)\n" + BLANKS,
    "% Model: a.mph\n% Nodes: 6\n% T (K)   x   y   z\n" + BLANKS,
    'TITLE = "a"\nVARIABLES = "T", "X", "Y", "Z"\nZONE I=6, F=POINT\n' + BLANKS,
    "ITEM: ATOMS id type x y z\n" + rows("{i} 1 {x} {y} {z}"),
    "FIELDS i x y z\nSIZE 4 4 4 4\nVIEWPOINT 0 0 0 1 0 0 0\nDATA ascii\n" + BLANKS,
    "name x y z\n" + rows('"P {i}" {x} {y} {z}'),
    "id;x;y;z\n" + WITH_ID.replace(",", ";").replace(".", ","),
    rows("P{i},{x},{y},{z}"),
    rows("{x} {y} {z} 0 0.6 0.8"),
    rows("{x} {y} {z} 255 0 17"),
    "6\n" + rows("{x} {y} {z} -1204"),
    "2\n"
    + rows("{x} {y} {z} -1204 255 0 17").replace("17\n", "17\n4\n", 2).replace("\n4\n", "\n", 1),
]


@pytest.mark.parametrize("content", UNDERSTOOD, ids=lambda content: content[:30])
def test_headers_and_the_rows_around_them(read, content):
    assert np.array_equal(read(content), POINTS)


DOUBTED = [
    (WITH_ID, "columns 2, 3 and 4 .* a guess"),
    (rows("{i}.0 {x} {y} {z}"), "columns 2, 3 and 4"),
    (rows("{i} 7 {x} {y} {z} 0 0 1"), "columns 3, 4 and 5"),
    (rows("{i},{x},{y},{z},255,0,17"), "columns 2, 3 and 4"),
    (rows("{x} {y} {z} 0.5"), "columns 1, 2 and 3"),
    ("a,b,c,nx,ny,nz\n" + rows("{x},{y},{z},0,0,1"), r"1 \('a'\), 2 \('b'\) and 3 \('c'\)"),
    ("T,x,y,depth\n" + rows("0.5,{x},{y},{z}"), r"4 \('depth'\)"),
    ("x1,y1,z1,x2,y2,z2\n" + rows("{x},{y},{z},0,0,1"), r"1 \('x1'\)"),
    ('"x" "y" "z"\n' + rows('"{i}" {x} {y} {z}'), "columns 2.* a guess"),
    ("id,lat,lon,alt\n" + rows("{i},{y},{x},{z}"), "not lengths"),
    ("0,1,2\n" + PLAIN, "line 1 as column numbers"),
    ("0,1,2,3\n" + WITH_ID, "line 1 as column numbers|columns 2"),
    (TABLE + "," + ",".join(map(str, POINTS.sum(axis=0).round(2))), "holds the sums"),
    (TABLE + "Sum,1.5,2,3\nStd Dev,1.5,2,3\n", "2 rows of text or totals"),
    (TABLE + "107,#DIV/0!,1.5,2\n", "1 point of 7"),
    (rows("{x} {y} {z}").replace("\n", " 7\n", 1), "line 2 has another number|columns 1"),
    ("Origin,0,0,0\n" + PLAIN, "line 1, which has numbers"),
    ("Origin,0,0,0\n" + TABLE, "line 1, which has numbers"),
    (TABLE + "Total,303.1,302.5,303.9\n", "1 row of text or totals, on line 8"),
    (TABLE + "6 points in all\nEND", "2 rows of text"),
    (TABLE + "107,,,\n108,1.5,#N/A,2\n109,nan,nan,nan\n", "3 points of 9"),
    (TABLE.replace("101", "100,,1.5,\n101"), "1 point of 7"),
    (TABLE.replace("104", "7,1.5\n104"), "1 row without three coordinates, on line 5"),
    ("7\n" + rows("{x} {y} {z}") + "nan nan nan\n", "1 point of 7"),
]


@pytest.mark.parametrize(("content", "message"), DOUBTED, ids=lambda text: text[:30])
def test_what_is_guessed_or_skipped_is_said(read, content, message):
    with pytest.warns(wb.WrapbenchWarning, match=message):
        assert np.array_equal(read(content), POINTS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x,y\n" + rows("{i},{x},{y}"), "not three coordinates among 'id, x, y'"),
        (TABLE + "107,1.5,2.5x,3\n", "line 8: '2.5x' is not a number"),
        ("name x y z\n" + rows("P{i} {x} {y} {z}") + "P 7 1.5 2.5 3.5\n", "line 8: .*unclear"),
        ("6\n" + rows("{x} {y} {z}") + "6\n1.5 2.5 3.5\n", "declares 12 points"),
        ("ncols 3\nnrows 6\ncellsize 1\n" + rows("{x} {y} {z}"), "raster"),
        ("Copyright 2024 by its makers\n", "no rows"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(read, content, message):
    with pytest.raises(wb.InputError, match=message):
        read(content)


def test_three_columns_of_which_the_first_counts_are_a_guess(read):
    with pytest.warns(wb.WrapbenchWarning, match="columns 1, 2 and 3"):
        assert np.array_equal(read(rows("{i},{x},{y}"))[:, 1:], POINTS[:, :2])


def test_further_suffixes_of_which_a_batch_leaves_txt(read, tmp_path):
    for suffix in ".pts", ".ASC", ".txt":
        assert np.array_equal(read(TABLE, suffix), POINTS)
    assert find_inputs(tmp_path, tmp_path / "out", []) == ["a.ASC", "a.pts"]
