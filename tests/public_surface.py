"""All that a user's program can depend on, as nested dictionaries of plain values.

At a release, `python tests/public_surface.py > tests/released/VERSION/surface.json` stores it.
"""

import contextlib
import dataclasses
import enum
import inspect
import io
import json
import runpy
import tempfile
import warnings
from importlib.metadata import distribution
from pathlib import Path

import click
import numpy as np
import pyvista as pv
import shapes

import wrapbench as wb
from wrapbench.cli.main import commands, main

CROSSING = shapes.join(shapes.box(), shapes.box((0.5, 0.25, 0.25), (1.5, 0.75, 0.75)))
LEAKY = shapes.holed_sphere(0.5, 2)
PLUGIN = Path(__file__).parents[1] / "filters" / "wrapbench_paraview.py"
FILTERS = wb.AlphaWrapFilter, wb.SelfIntersectionFilter, wb.RepairFilter
RUNS = (
    "demo --alpha 20% --json",
    "wrap in/cube.obj -o out.stl --alpha 20% --json",
    "wrap in/cube.obj -o out.stl --alpha 0",
    "wrap missing.obj -o out.stl",
    "check in/cube.obj --json",
    "check in/cube.obj --encloses crossing.obj --avoids leaky.obj --json",
    "intersections in/cube.obj --json",
    "intersections crossing.obj --json",
    "resolve crossing.obj -o out.stl --json",
    "resolve leaky.obj -o out.stl --json",
    "sanitize crossing.obj -o out.stl --json",
    "repair leaky.obj -o out.stl --json",
    "wrap leaky.obj -o out.stl --alpha 5% --gap 50% --faces 500 --json",
    "leak in/cube.obj --inside .5 .5 .5 --alpha 10% --json",
    "leak leaky.obj --inside 0 0 0 --alpha 10% --json",
    "batch in out --alpha 20% --json",
    "batch in repaired --repair --json",
    "batch in resolved --resolve --json",
    "paraview plugins",
    "unknown",
    "--version",
)


def signature(function):
    """A place is given only where a caller can rely on it."""
    return {
        name: {"default": "required" if each.default is each.empty else repr(each.default)}
        | ({} if each.kind is each.KEYWORD_ONLY else {"place": place})
        for place, (name, each) in enumerate(inspect.signature(function).parameters.items())
    }


def members(cls):
    if issubclass(cls, enum.Enum):
        return {member.name: member.value for member in cls}
    if issubclass(cls, Exception):
        return {base.__name__: "base" for base in cls.__mro__[1:]}
    found = {}
    for owner in (base for base in cls.__mro__ if base.__module__.startswith("wrapbench")):
        for name, member in vars(owner).items():
            if name[0] != "_" or name in ("__len__", "__bool__"):
                found[name] = signature(member) if inspect.isfunction(member) else "attribute"
    if dataclasses.is_dataclass(cls):
        found |= {each.name: "attribute" for each in dataclasses.fields(cls)}
        found["__init__"] = signature(cls)
    return found


def names():
    found = {name: getattr(wb, name) for name in wb.__all__}
    found["mesh.wrapbench"] = type(pv.PolyData().wrapbench)
    found["CheckReport.distances"] = type(wb.check(CROSSING, encloses=LEAKY).distances)
    return {k: members(v) if inspect.isclass(v) else signature(v) for k, v in found.items()}


def filter_defaults():
    return {
        cls.__name__: {
            name: repr(getattr(cls(), name)())
            for name in members(cls)
            if name.startswith("Get") and name != "GetOutput"
        }
        for cls in FILTERS
    }


def arrays():
    scene, coarse = pv.MultiBlock({"a": shapes.poly(CROSSING)}), {"alpha": "20%"}
    results = {
        "seeded": wb.alpha_wrap(shapes.box(), seeds=(0.5, 0.5, 0.5), alpha="10%"),
        "simplify": wb.simplify(wb.alpha_wrap(scene, **coarse), encloses=scene),
        "swept_volume": wb.swept_volume(scene, np.eye(4), **coarse),
        "find_leak": wb.find_leak(LEAKY, (0, 0, 0), alpha="10%"),
        "curves": wb.find_self_intersections(scene).curves(),
        "resolve": wb.resolve_self_intersections(scene),
        "sanitize": wb.sanitize(scene),
        "repair": wb.repair(LEAKY),
        "capped": wb.alpha_wrap(LEAKY, alpha="5%", gap="50%"),
        "sample_mesh": wb.sample_mesh(),
    }
    for method in ("delaunay", "octree"):
        stages = wb.wrap_stages(scene, method=method, **coarse)
        results |= {f"{method} wrap": stages.wrap, f"{method} cells": stages.cells}
    for algorithm in (cls() for cls in FILTERS):
        algorithm.SetInputData(scene)
        algorithm.Update()
        for port in range(algorithm.GetNumberOfOutputPorts()):
            results[f"{type(algorithm).__name__} {port}"] = algorithm.GetOutput(port)
    return {
        title: {
            f"{place} {name}": values.dtype.kind
            for place in ("point_data", "cell_data", "field_data")
            for name, values in getattr(mesh, place).items()
        }
        for title, mesh in results.items()
    }


def options():
    def described(option):
        facts = {"values": option.nargs, "repeats": option.multiple, "required": option.required}
        facts["choices"] = dict.fromkeys(getattr(option.type, "choices", ()), True)
        if isinstance(option.default, str | int):
            facts["default"] = option.default
        return facts | {"flag": getattr(option, "is_flag", False)}

    return {
        name: {
            word if isinstance(option, click.Option) else f"argument {place}": described(option)
            for place, option in enumerate(command.params)
            for word in (*option.opts, *option.secondary_opts)
        }
        for name, command in commands.commands.items()
    }


def keys(value):
    return {k: keys(v) for k, v in value.items()} if isinstance(value, dict) else {}


def runs():
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("in").mkdir()
        for name, shape in (("in/cube", shapes.box()), ("crossing", CROSSING), ("leaky", LEAKY)):
            wb.write(shapes.poly(shape), f"{name}.obj")
        for line in RUNS:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                found[line] = {"exit": main(line.split())}
            if "--json" in line:
                found[line]["keys"] = keys(json.loads(printed.getvalue()))
        for name in ("out", "repaired", "resolved"):
            record = json.loads(Path(name, "report.jsonl").read_text())
            found[f"{name}/report.jsonl".removeprefix("out/")] = keys(record)
    return found


def plugin():
    from xml.etree import ElementTree

    def described(item):
        element = ElementTree.fromstring(item.xml)
        choices = {entry.get("text"): entry.get("value") for entry in element.iter("Entry")}
        width = element.get("number_of_elements_per_command")
        return {"type": element.tag, "default": repr(item.default), "row": width, **choices}

    source = runpy.run_path(str(PLUGIN), run_name="wrapbench_wire")
    return {
        cls.__name__: {item.name: described(item) for item in cls.properties}
        | {f"port {number}": list(port) for number, port in enumerate(cls.ports)}
        for cls in source["Filter"].__subclasses__()
    }


def entry_points():
    return {f"{e.group} {e.name}": e.value for e in distribution("wrapbench").entry_points}


PARTS = {
    part.__name__: part
    for part in (names, filter_defaults, arrays, options, runs, plugin, entry_points)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = (
        f'"{name}": {{\n'
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in part().items())
        for name, part in PARTS.items()
    )
    print("{" + "\n},\n".join(lines) + "\n}}")
