import json
from pathlib import Path

import numpy as np
import oracle
import pytest
import shapes
from shapes import box

import wrapbench as wb
from wrapbench.cli.main import main

CROSSING = shapes.join(box(), box((0.5, 0.25, 0.25), (1.5, 0.75, 0.75)))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, shape in (
        ("cube", box()),
        ("crossing", CROSSING),
        ("leaky", shapes.holed_sphere(0.3, 3)),
    ):
        wb.write(shapes.poly(shape), f"{name}.obj")

    def run_command(line):
        code = main(line.split())
        printed = capsys.readouterr()
        return code, json.loads(printed.out) if "--json" in line else printed.out + printed.err

    return run_command


def test_wrap(run):
    code, text = run("wrap crossing.obj --alpha 5% -o out.stl --cells cells.vtu")
    assert code == 0
    assert "alpha 0.1031 (5%)" in text
    assert "Valid solid" in text
    assert oracle.wrap_faults(wb.read("out.stl"), CROSSING) == []
    assert Path("cells.vtu").exists()
    assert "Valid" not in run("wrap crossing.obj -o out.stl --no-check")[1]


def test_file_names_become_patches(run):
    code, report = run("wrap cube.obj leaky.obj --alpha 5% --size-patch 3% cube -o out.stl --json")
    assert (code, report["check"]["ok"]) == (0, True)
    assert list(wb.read("out.stl").field_data["PatchNames"]) == ["cube", "leaky"]


def test_seeds_simplification_and_poses(run):
    assert (
        "clear of input           yes"
        in run("wrap cube.obj --seed .5 .5 .5 --faces 50 -o in.stl")[1]
    )
    assert wb.read("in.stl").n_cells == 50
    np.savetxt("poses.txt", np.vstack([np.eye(4), np.eye(4) + np.eye(4, k=3)]))
    assert run("wrap cube.obj --poses poses.txt --alpha 5% -o swept.stl")[0] == 0
    assert wb.read("swept.stl").volume == pytest.approx(2, rel=0.03)


def test_a_wrap_that_got_inside_says_so_and_its_advice_works(run):
    text = run("wrap leaky.obj -o out.stl")[1]
    advice = text.split("`wrapbench ")[1].split("`")[0].replace("FILE", "leaky.obj")
    code, report = run(f"{advice} --alpha 5% -o path.vtp --json")
    assert code == 1
    assert report["narrowest_point"] == pytest.approx((0, 0, 1), abs=0.1)
    assert (
        "got inside"
        not in run(f"wrap leaky.obj -o out.stl --alpha {report['sealing_alpha']['delaunay']}")[1]
    )
    assert run("leak cube.obj --inside .5 .5 .5 --alpha 5%")[0] == 0


def test_demo(run):
    code, text = run("demo")
    assert (code, "Valid solid" in text) == (0, True)
    assert wb.check("wrapbench-demo/wrap.stl", encloses="wrapbench-demo/sample.stl").ok


def test_verdicts_decide_the_exit_code(run):
    assert run("check cube.obj")[0] == 0
    assert run("check cube.obj --encloses crossing.obj")[0] == 1
    assert run("intersections cube.obj -o none.vtp")[0] == 0
    code, report = run("intersections crossing.obj -o curves.vtp --json")
    assert (code, report["count"]) == (1, wb.read("curves.vtp").n_lines)
    assert run("resolve crossing.obj -o solid.stl")[0] == 0
    assert wb.read("solid.stl").volume == pytest.approx(1.125)
    assert run("resolve crossing.obj --mode cut -o cut.stl")[0] == 0
    assert (
        run("sanitize cube.obj cube.obj -o clean.obj --json")[1]["changes"]["DuplicateFaces"] == 12
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wrap missing.stl -o out.stl", "missing.stl"),
        ("wrap cube.obj -o ./cube.obj", "also an input"),
        ("resolve cube.obj -o cube.obj", "also an input"),
        ("wrap cube.obj -o out.docx", "docx"),
        ("wrap cube.obj -o nowhere/out.stl", "nowhere"),
        ("wrap cube.obj -o out.stl --alpha 0", "error: --alpha is '0'"),
        ("wrap cube.obj -o out.stl --faces 0", "error: --faces is 0"),
        ("wrap cube.obj -o out.stl --simplify x", "error: --simplify is 'x'"),
        ("wrap cube.obj -o out.stl --alpha 0.0001%", "raise --max-faces"),
        ("wrap cube.obj -o out.stl --poses leaky.obj", "poses"),
        ("wrap cube.obj", "--output"),
        ("warp", "No such command"),
    ],
)
def test_bad_usage_is_told_briefly_and_changes_nothing(run, line, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, text = run(line)
    assert code == 2
    assert message in text
    assert len(text.splitlines()) <= 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
