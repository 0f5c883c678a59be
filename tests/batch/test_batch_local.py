"""`wrapbench batch` as a user calls it: results, reruns and refusals."""

import json
import os
from pathlib import Path

import pytest
import shapes

import wrapbench as wb
from wrapbench.batch import planning, report
from wrapbench.cli.main import main
from wrapbench.runtime.locks import locked


def put(path, shape):
    path.parent.mkdir(parents=True, exist_ok=True)
    wb.write(shapes.poly(shape), path)


def records(folder):
    lines = [json.loads(line) for line in (folder / "report.jsonl").read_text().splitlines()]
    assert len({line["file"] for line in lines}) == len(lines)
    return {line["file"]: line for line in lines}


def files(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


@pytest.fixture
def batch(capsys):
    def run(*arguments):
        code = main(["batch", *map(str, arguments), "--json"])
        printed = capsys.readouterr()
        counts = json.loads(printed.out) if code < 2 else None
        return code, (
            counts["done"],
            counts["skipped"],
            counts["failed"],
        ) if counts else printed.err

    return run


def test_a_folder_is_wrapped_and_a_rerun_does_only_what_is_needed(tmp_path, batch):
    source, out = tmp_path / "in", tmp_path / "in" / "wraps"
    put(source / "part.stl", shapes.box())
    put(source / "part.obj", shapes.sphere())
    put(source / "sub é" / "ring.ply.gz", shapes.torus())
    (source / "broken.stl").write_text("solid x\nfacet normal 0 0 1\nouter loop\nvertex 0 0")
    (source / "._part.stl").write_text("a Mac's note")
    (source / "notes.txt").write_text("no mesh")

    assert batch(source, out, "--alpha", "10%", "--jobs", 2) == (1, (3, 0, 1))
    found = records(out)
    assert files(out) == ["part.obj.stl", "part.stl", "report.jsonl", "sub é/ring.stl"]
    assert "broken.stl" in found.pop("broken.stl")["error"]
    for name, record in found.items():
        wb.write(expected := wb.alpha_wrap(source / name, alpha="10%"), tmp_path / "single.stl")
        assert (out / record["output"]).read_bytes() == (tmp_path / "single.stl").read_bytes()
        assert (record["ok"], record["error"], record["faces"]) == (True, None, expected.n_cells)
        assert record["verdicts"]["encloses"] and record["seconds"] > 0

    put(source / "broken.stl", shapes.box())
    put(source / "part.obj", shapes.sphere(radius=2))
    (out / "part.stl").write_bytes(b"damaged")
    os.utime(source / "sub é" / "ring.ply.gz", (0, 0))
    with (out / "report.jsonl").open("a") as torn:
        torn.write('{"file": "par')
    assert batch(source, out, "--alpha", "10%", "--jobs", 1) == (0, (3, 1, 0))
    assert batch(source, out, "--alpha", "10%", "--timeout", 99) == (0, (0, 4, 0))
    assert batch(source, out, "--alpha", "12%", "--jobs", 1) == (0, (4, 0, 0))
    assert {record["options"]["alpha"] for record in records(out).values()} == {"12%"}


def test_resolving_and_a_result_that_fails_its_check(tmp_path, batch):
    put(tmp_path / "in" / "two.obj", shapes.join(shapes.box(), shapes.box((0.5,) * 3, (1.5,) * 3)))
    put(tmp_path / "in" / "open.obj", shapes.holed_sphere(subdivisions=2))
    out = tmp_path / "out"
    assert batch(tmp_path / "in", out, "--resolve", "--format", "vtp", "--jobs", 1) == (
        1,
        (1, 0, 1),
    )
    assert wb.check(out / "two.vtp").volume == pytest.approx(1.875)
    failed = records(out)["open.obj"]
    assert (failed["ok"], failed["error"], failed["verdicts"]["closed"]) == (False, None, False)
    assert "still open" in failed["warnings"][0]


def test_a_change_of_sharpness_is_done_again(tmp_path, batch):
    put(tmp_path / "in" / "box.stl", shapes.box())
    for more in ([], ["--no-sharp"], []):
        assert batch(tmp_path / "in", tmp_path / "out", "--alpha", "20%", *more) == (0, (1, 0, 0))


def test_poses_are_no_mesh_and_count_by_their_content(tmp_path, batch):
    put(tmp_path / "in" / "box.stl", shapes.box())
    poses = tmp_path / "in" / "poses.csv"
    for reach in (1, 2):
        poses.write_text("".join(f"1,0,0,{x},0,1,0,0,0,0,1,0,0,0,0,1\n" for x in (0, reach)))
        done = batch(tmp_path / "in", tmp_path / "out", "--poses", poses, "--alpha", "20%")
        assert done == (0, (1, 0, 0))
        assert wb.read(tmp_path / "out" / "box.stl").bounds[1] > 1 + reach


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("in in", "OUT_DIR is or holds IN_DIR"),
        ("in .", "OUT_DIR is or holds IN_DIR"),
        ("in in/sub", "holds inputs"),
        ("missing out", "does not exist"),
        ("empty out", "no meshes"),
        ("in out --alpha -1", "--alpha"),
        ("in out --faces 0", "--faces"),
        ("in out --timeout nan", "--timeout"),
        ("in out --jobs 0", "--jobs"),
        ("in out --poses none.txt", "Cannot read poses"),
        ("in out --mode cut", "--mode needs --resolve"),
        ("in out --resolve --alpha 2%", "--alpha does not go with --resolve"),
        ("in foreign", "not a report of wrapbench"),
        ("in newer", "newer wrapbench"),
    ],
)
def test_refusals_change_nothing(tmp_path, monkeypatch, batch, arguments, words):
    monkeypatch.chdir(tmp_path)
    put(tmp_path / "in" / "sub" / "a.stl", shapes.box())
    for name in ("empty", "foreign", "newer"):
        (tmp_path / name).mkdir()
    (tmp_path / "foreign" / report.NAME).write_text('{"file": "a.stl", "score": 3}\n')
    (tmp_path / "newer" / report.NAME).write_text('{"file": "a.stl", "report_version": 99}\n')
    before = {name: Path(name).read_bytes() for name in files(tmp_path)}
    code, message = batch(*arguments.split())
    assert code == 2 and words in message
    assert {name: Path(name).read_bytes() for name in files(tmp_path)} == before


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_links_neither_loop_nor_let_an_input_be_overwritten(tmp_path, batch):
    put(tmp_path / "out" / "a.stl", shapes.box())
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.stl").symlink_to(tmp_path / "out" / "a.stl")
    (tmp_path / "in" / "loop").symlink_to(tmp_path / "in")
    assert planning.find_inputs(tmp_path / "in", tmp_path / "out", []) == ["a.stl"]
    assert "also an input" in batch(tmp_path / "in", tmp_path / "out")[1]


def test_two_runs_do_not_share_a_folder(tmp_path, batch):
    put(tmp_path / "in" / "a.stl", shapes.box())
    (tmp_path / "out").mkdir()
    with locked(tmp_path / "out", wait=False):
        assert "Another batch" in batch(tmp_path / "in", tmp_path / "out")[1]


def test_two_inputs_never_share_an_output():
    inputs = [
        "a.stl",
        "A.STL",
        "a.stl.gz",
        "a.obj",
        "a.obj.stl",
        "a.obj.ply",
        "b.off",
        "b.stl/c.ply",
    ]
    inputs += ["é.obj", "e\u0301.obj"]
    outputs = planning.name_outputs(inputs, ".stl", {})
    assert len({planning._key(name) for name in [*outputs.values(), "b.stl"]}) == len(inputs) + 1
    assert outputs["b.stl/c.ply"] == "b.stl/c.stl"


def test_a_new_input_does_not_take_an_earlier_ones_output():
    earlier = {"a.obj": {"output": "a.stl"}, "b.obj": {"output": "../b.stl"}}
    outputs = planning.name_outputs(["a.obj", "a.stl", "b.obj"], ".stl", earlier)
    assert outputs == {"a.obj": "a.stl", "a.stl": "a.stl.2.stl", "b.obj": "b.stl"}


@pytest.mark.skipif(os.name != "posix", reason="only there may a name hold these")
def test_no_control_character_of_a_name_is_printed(tmp_path, capsys):
    put(tmp_path / "in" / "good\x1b[2J\u202e.stl", shapes.box())
    (tmp_path / "in" / "bad\n\x9b\x07.stl").write_text("no mesh")
    assert main(["batch", str(tmp_path / "in"), str(tmp_path / "o\rut"), "--do", "sanitize"]) == 1
    printed = "".join(capsys.readouterr())
    assert printed.replace("\n", "").isprintable()
    assert r"good\x1b[2J\u202e.stl" in printed and r"bad\n\x9b\x07.stl" in printed
    assert "bad\n" not in printed and "good\x1b[2J\u202e.stl" in records(tmp_path / "o\rut")
