import numpy as np
import oracle
import pytest
import pyvista as pv
import shapes
from vtkmodules.util.misc import calldata_type
from vtkmodules.util.vtkConstants import VTK_STRING
from vtkmodules.vtkFiltersCore import vtkMassProperties
from vtkmodules.vtkFiltersSources import vtkSphereSource

import wrapbench as wb


def events(algorithm, name):
    seen = []
    algorithm.AddObserver(name, lambda caller, _: seen.append(caller.GetProgress()))
    return seen


def test_it_runs_in_a_pipeline_and_only_when_modified():
    source, wrapper, mass = vtkSphereSource(), wb.AlphaWrapFilter(), vtkMassProperties()
    wrapper.SetInputConnection(source.GetOutputPort())
    mass.SetInputConnection(wrapper.GetOutputPort(0))
    runs, fractions = events(wrapper, "StartEvent"), events(wrapper, "ProgressEvent")
    wrapper.SetAlpha("5%")
    mass.Update()
    assert wrapper.GetStatus() == "OK"
    assert wrapper.GetOutput() == wb.alpha_wrap(source.GetOutput(), alpha="5%")
    assert set(wrapper.GetOutput(1)["Label"]) == {0, 2}
    assert any(0 < fraction < 1 for fraction in fractions)
    wrapper.SetAlpha("5%")
    wrapper.SetSeeds([])
    mass.Update()
    assert len(runs) == 1
    volume = mass.GetVolume()
    source.SetRadius(1)
    mass.Update()
    assert mass.GetVolume() == pytest.approx(8 * volume, rel=0.02)
    wrapper.SetMethodToOctree()
    mass.Update()
    assert len(runs) == 3
    assert set(wrapper.GetOutput(1)["Label"]) == {0, 1, 2}
    assert wb.check(wrapper.GetOutput(2), encloses=source.GetOutput()).ok


def test_an_aborted_run_is_empty_and_is_repeated():
    wrapper = wb.AlphaWrapFilter()
    wrapper.SetInputData(pv.Sphere())
    tag = wrapper.AddObserver(
        "ProgressEvent", lambda *_: wrapper.GetProgress() > 0.1 and wrapper.AbortExecuteOn()
    )
    wrapper.Update()
    assert (wrapper.GetStatus(), wrapper.GetOutput().n_cells) == ("ABORTED", 0)
    wrapper.RemoveObserver(tag)
    wrapper.Update()
    assert wrapper.GetStatus() == "OK"
    assert wrapper.GetOutput().n_cells > 0


def test_bad_input_is_a_vtk_error_and_an_empty_output():
    wrapper, messages = wb.AlphaWrapFilter(), []
    wrapper.AddObserver(
        "ErrorEvent", calldata_type(VTK_STRING)(lambda _, __, text: messages.append(text))
    )
    wrapper.SetInputData(pv.Cube())
    wrapper.Update()
    wrapper.SetAlpha(-1)
    wrapper.Update()
    assert (wrapper.GetStatus(), wrapper.GetOutput().n_cells, wrapper.GetOutput(1).n_cells) == (
        "BAD_INPUT",
        0,
        0,
    )
    assert len(messages) == 1
    assert "alpha is -1" in messages[0]


def test_errors_reach_the_output_window():
    wrapper = wb.SelfIntersectionFilter()
    wrapper.SetInputData(pv.PolyData())
    with pv.VtkErrorCatcher(send_to_logging=False) as catcher:
        wrapper.Update()
    assert "empty" in str(catcher.events[0])


def test_seeds_sizes_poses_and_simplification():
    wrapper = wb.AlphaWrapFilter()
    wrapper.SetInputData(pv.MultiBlock({"cube": pv.Cube()}))
    wrapper.SetAlpha(0.2)
    wrapper.SetSizes([wb.LocalSize(0.1, patches="cube")])
    wrapper.AddSeed(0, 0, 0)
    wrapper.SetSimplifyFaces(100)
    wrapper.Update()
    assert wrapper.GetOutput().n_cells == 100
    assert 0.9 < wrapper.GetOutput().volume < 1
    wrapper.RemoveAllSeeds()
    wrapper.SetPoses([np.eye(4), np.eye(4) + np.eye(4, k=3)])
    wrapper.Update()
    assert wrapper.GetOutput().n_cells == 100
    swept, offset = shapes.box((-0.5, -0.5, -0.5), (1.5, 0.5, 0.5)), 0.1 / 30
    assert oracle.wrap_faults(wrapper.GetOutput(), swept) == []
    # A box needs 12 faces, so 100 leave no reason to stand off by more than twice the offset.
    assert 2 < wrapper.GetOutput().volume < (2 + 4 * offset) * (1 + 4 * offset) ** 2


def test_the_intersection_filter():
    mesh, finder = (
        shapes.poly(shapes.join(shapes.box(), shapes.box((0.5, 0.3, 0.2), (2, 2, 2)))),
        wb.SelfIntersectionFilter(),
    )
    before, found = mesh.copy(), wb.find_self_intersections(mesh)
    finder.SetInputData(mesh)
    finder.Update()
    assert mesh == before
    assert np.array_equal(
        np.flatnonzero(finder.GetOutput()["Intersecting"]), np.unique(found.pairs)
    )
    assert finder.GetOutput(1).n_lines == len(found)
    for mode in ("cut", "solid"):
        finder.SetMode(mode)
        finder.Update()
        assert np.array_equal(
            finder.GetOutput().points, wb.resolve_self_intersections(mesh, mode=mode).points
        )
