import numpy as np
import pytest
import pyvista as pv

import wrapbench as wb
from wrapbench.operations.base.sources import as_soup

pytestmark = pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")


def test_rows_that_begin_with_their_size_are_the_faces_behind_it():
    ball = pv.Icosphere(nsub=1)
    apart = pv.PolyData.from_regular_faces(
        ball.points, [f for f in ball.regular_faces if 3 not in f]
    )
    for mesh in ball, apart, pv.Cube(), pv.Cylinder(), pv.Triangle():
        rows = [[len(face), *face] for face in mesh.irregular_faces]
        for faces in [rows, np.array(rows)] if len(set(map(len, rows))) == 1 else [rows]:
            assert np.array_equal(as_soup((mesh.points, faces)).mesh.faces, mesh.faces)


def test_faces_round_one_point_stay_what_they_are():
    points = pv.Plane(i_resolution=2, j_resolution=2).points
    with pytest.warns(wb.WrapbenchWarning, match="taken as a point"):
        assert as_soup((points, [[3, 0, 1, 4], [3, 4, 7, 6]])).mesh.area == 0.5
    for faces in [[2, 0, 1], [2, 1, 4]], [[3, 0, 1, 4], [4, 7, 6, 3]]:
        assert as_soup((points, faces)).mesh.regular_faces.tolist() == faces
