"""The hand-written signatures, and all that is generated, agree with the registry."""

import inspect
import pickle
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapes

import wrapbench as wb
from wrapbench.errors import worded
from wrapbench.geometry.lengths import parse_length
from wrapbench.operations import registry
from wrapbench.paraview.child import WORDS


def keywords(function):
    given = list(inspect.signature(function).parameters.values())[1:]
    return {
        each.name: None if each.default is each.empty else each.default
        for each in given
        if not each.name.startswith("progress")
    }


def defaults(kind):
    return {name: setting.default for name, setting in kind.described().items()}


@pytest.mark.parametrize("name", [*registry.STEPS, "leak"])
def test_a_function_has_exactly_its_settings(name):
    operation = registry.OPERATIONS[name]
    kind = registry.WrapSettings if name == "wrap" else operation.settings
    assert keywords(getattr(wb, operation.function)) == defaults(kind)


def test_the_stages_have_the_settings_of_the_wrap():
    assert keywords(wb.wrap_stages) == defaults(registry.WrapSettings)


def test_what_is_generated_is_up_to_date():
    tool = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "generate.py"))
    for path, text in tool["generated"]().items():
        assert path.read_text("utf-8") == text, "run `make generate`"


def test_an_option_has_one_kind_since_batch_has_those_of_all_operations():
    settings = [s for one in registry.STEPS.values() for s in one.settings.described().values()]
    assert len({(s.option, s.kind, s.choices) for s in settings}) == len(
        {s.option for s in settings}
    )


@pytest.mark.parametrize(
    "name",
    [
        "AlphaWrap",
        "SelfIntersections",
        "Repair",
        "FindLeak",
        "Sanitize",
        "Simplify",
        "SweptVolume",
        "Convert",
    ],
)
def test_the_plugin_has_each_setting_with_its_default_and_label(plugin, name):
    kind, sent = registry.OPERATIONS[plugin[name].job].settings, plugin[name]().settings()
    described = {k: v for k, v in kind.described().items() if v.kind not in ("poses", "source")}
    assert sent.keys() - {"cells"} == described.keys()
    properties = " ".join(item.name for item in plugin[name].properties)
    for key, setting in described.items():
        value, usual = setting.checked(sent[key]), setting.default
        if key == "max_iterations":
            assert value == registry.DEFAULT_ITERATIONS
        elif setting.kind == "length" and usual is not None:
            assert parse_length(value, key, zero_allowed=True)[0] == float(str(usual).rstrip("%"))
            assert value.endswith("%")
        elif not setting.required:
            assert value == setting.checked(usual)
        assert WORDS[key].replace(" ", "").removesuffix("s") in properties
        for choice in setting.choices:
            assert any(f'text="{choice.title()}"' in item.xml for item in plugin[name].properties)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("alpha", 0),
        ("offset", 1e-30),
        ("method", "voxel"),
        ("seeds", [(9, 9, 9)]),
        ("seeds", "here"),
        ("sizes", [wb.LocalSize("50%", bounds=(0, 1) * 3)]),
        ("max_iterations", -1),
        ("max_faces", 10),
        ("carry", "heat"),
    ],
)
def test_an_error_carries_its_setting(name, value):
    with pytest.raises(wb.WrapbenchError) as caught:
        wb.alpha_wrap(shapes.box(), **{name: value})
    assert pickle.loads(pickle.dumps(caught.value)).setting == name
    assert "`" not in str(caught.value)


def test_only_names_are_reworded():
    with pytest.raises(wb.InputError) as caught:
        wb.alpha_wrap(shapes.box(), alpha="alpha")
    assert worded(caught.value, registry.COMMAND_WORDS).startswith("--alpha is 'alpha'")
    assert wb.InputError("no such file").setting is None


def test_checked_settings_compare_by_content_and_can_be_checked_again():
    made = registry.WrapSettings(seeds=np.zeros(3), max_faces=1e3)
    assert made == replace(made) == registry.WrapSettings(seeds=[(0, 0, 0)], max_faces=1000)
