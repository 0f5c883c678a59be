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
from wrapbench.operations.registry import OPERATIONS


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


@pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")
def test_settings_are_properties_and_keywords():
    sphere = pv.Sphere()
    wrapper = wb.AlphaWrapFilter(alpha="20%", input_data=sphere, generate_stages=False)
    wrapper.sharp = False
    wrapper.Update()
    assert wrapper.output == wb.alpha_wrap(sphere, alpha="20%", sharp=False)
    assert (wrapper.status, wrapper.error_message, wrapper.GetOutput(1).n_cells) == ("OK", "", 0)
    before, wrapper.alpha = wrapper.GetMTime(), "30%"
    assert wrapper.GetAlpha() == wrapper.alpha == "30%" and wrapper.GetMTime() > before
    simplifier = wb.SimplifyFilter(input_connection=wrapper.output_port, encloses_data=sphere)
    simplifier.Update()
    assert simplifier.status == "OK"


@pytest.mark.parametrize("operation", [each for each in OPERATIONS.values() if each.filter])
def test_every_setting_has_a_property(operation):
    algorithm = getattr(wb, operation.filter)()
    for name, setting in operation.settings.described().items():
        if setting.kind != "source":
            assert getattr(algorithm, name) in (setting.default, ())


def test_a_strange_attribute_is_not_taken_in_silence():
    wrapper = wb.AlphaWrapFilter()
    with pytest.warns(wb.WrapbenchWarning, match="no property 'Alpa' to set. Did you mean 'alpha'"):
        wrapper.Alpa = "10%"
    assert (wrapper.Alpa, wrapper.alpha) == ("10%", "2%")
    with pytest.raises(TypeError, match="no property 'alfa'"):
        wb.AlphaWrapFilter(alfa="10%")


@pytest.mark.filterwarnings("error::wrapbench.WrapbenchWarning")
def test_a_subclass_has_attributes_of_its_own():
    own = type("Own", (wb.RepairFilter,), {"__module__": __name__})()
    own.count, own.status = 3, "mine"
    assert (own.count, own.status, own.GetStatus()) == (3, "mine", "")
