"""Each operation gives its function's mesh in every front end that is made from the registry."""

import json

import numpy as np
import pytest
import shapes

import wrapbench as wb
from wrapbench.cli.main import main
from wrapbench.operations.registry import STEPS

PART = shapes.poly(shapes.join(shapes.box(), shapes.box((0.5, 0.25, 0.25), (1.5, 0.75, 0.75))))
POSES = np.array([np.eye(4), np.eye(4) + 0.5 * np.eye(4, k=3)])
SETTINGS = {
    "wrap": {"alpha": "20%"},
    "repair": {"thickness": "1%"},
    "resolve": {"mode": "cut"},
    "sanitize": {"tolerance": "30%"},
    "simplify": {"encloses": "part.ply", "n_faces": 100},
    "convert": {"unit": "mm", "up": "y"},
    "sweep": {"poses": "poses.npy", "alpha": "20%"},
}


@pytest.fixture(params=STEPS)
def case(request, tmp_path, monkeypatch):
    """An operation, its settings, its input (also in/part.vtp), and its function's result."""
    monkeypatch.chdir(tmp_path)
    operation, settings = STEPS[request.param], SETTINGS[request.param]
    source = wb.alpha_wrap(PART, alpha="10%") if operation.name == "simplify" else PART
    if operation.name == "convert":
        (source := PART.copy()).field_data.update({"Units": ["inch"], "UpAxis": ["z"]})
    (tmp_path / "in").mkdir()
    wb.write(source, "in/part.vtp")
    wb.write(PART, "part.ply")
    np.save("poses.npy", POSES)
    source = wb.read("in/part.vtp")
    expected = getattr(wb, operation.function)(source, **settings)
    if operation.name == "convert":
        assert expected.bounds != source.bounds
    else:
        assert expected.n_cells != source.n_cells
    return operation, settings, source, expected


def flags(operation, settings):
    described = operation.settings.described()
    return [
        word for name, value in settings.items() for word in (described[name].option, str(value))
    ]


def assert_same(actual, expected):
    np.testing.assert_array_equal(*(m.points[m.regular_faces] for m in (actual, expected)))


def test_the_command_and_the_accessor(case, capsys):
    operation, settings, source, expected = case
    given = flags(operation, settings)
    assert main([operation.name, "in/part.vtp", "-o", "out.vtp", "--json", *given]) == 0
    assert json.loads(capsys.readouterr().out)["faces"] == expected.n_cells
    assert_same(wb.read("out.vtp"), expected)
    assert_same(getattr(source.wrapbench, operation.function)(**settings), expected)


def test_the_batch(case, capsys):
    operation, settings, _, expected = case
    line = ["batch", "in", "out", "--format", "vtp", "--do", operation.name]
    for said in ("1 done", "0 done, 1 skipped"):
        assert main([*line, *flags(operation, settings)]) == 0
        assert capsys.readouterr().out.startswith(said)
    assert_same(wb.read("out/part.vtp"), expected)


def test_the_filter(case):
    operation, settings, source, expected = case
    algorithm = getattr(wb, operation.filter or "SelfIntersectionFilter")()
    algorithm.SetInputData(source)
    for name, value in settings.items():
        if name == "encloses":
            algorithm.SetEnclosesData(PART)
        else:
            getattr(algorithm, "Set" + name.title().replace("_", ""))(value)
    algorithm.Update()
    assert algorithm.GetStatus() == "OK"
    assert_same(algorithm.GetOutput(), expected)


@pytest.mark.parametrize(
    ("name", "missing"), [("SimplifyFilter", "encloses"), ("SweptVolumeFilter", "poses")]
)
def test_a_filter_names_the_input_that_it_lacks(name, missing):
    algorithm = getattr(wb, name)()
    algorithm.AddObserver("ErrorEvent", lambda *_: None)
    algorithm.SetInputData(PART)
    algorithm.Update()
    assert algorithm.GetStatus() == "BAD_INPUT"
    assert algorithm.GetErrorMessage().startswith(f"{missing} is not given")


@pytest.mark.parametrize("case", ["simplify", "sweep"], indirect=True)
def test_a_further_input_is_never_overwritten(case, capsys):
    operation, settings, *_ = case
    wb.write(PART, other := "other.vtp")
    given = flags(operation, settings | {next(iter(settings)): other})
    assert main([operation.name, "in/part.vtp", "-o", other, *given]) == 2
    assert "also an input" in capsys.readouterr().err


@pytest.mark.parametrize("case", ["simplify"], indirect=True)
def test_a_batch_pairs_its_files_with_those_of_a_folder(case, capsys, tmp_path):
    line = ["batch", "in", "out", "--format", "vtp", "--do", "simplify"]
    line += ["--faces", "100", "--encloses", "parts"]
    (tmp_path / "parts").mkdir()
    assert main(line) == 2 and "no mesh named like part.vtp" in capsys.readouterr().err
    wb.write(PART, "parts/part.obj")
    assert main(line) == 0
    assert_same(wb.read("out/part.vtp"), case[3])
    wb.write(PART.translate((5, 0, 0)), "parts/part.obj")
    assert main(line) == 1 and "Only a valid wrap" in capsys.readouterr().out


def test_several_paths_are_one_scene(tmp_path):
    paths = [tmp_path / "a.ply", str(tmp_path / "b.ply")]
    for shift, path in enumerate(paths):
        wb.write(shapes.poly(shapes.box()).translate((2 * shift, 0, 0)), path)
    assert wb.check(paths).volume == 2
    assert wb.sanitize(paths).field_data["PatchNames"].tolist() == ["a", "b"]


@pytest.mark.parametrize("case", ["sweep"], indirect=True)
def test_a_sweeps_percentages_are_of_the_part(case, capsys):
    assert main(["sweep", "in/part.vtp", "-o", "out.vtp", *flags(*case[:2])]) == 0
    assert "(20%)" in capsys.readouterr().out
