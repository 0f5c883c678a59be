"""The hand-written signatures and the plugin agree with the description of the settings."""

import inspect
import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapes

import wrapbench as wb
from wrapbench.errors import worded
from wrapbench.paraview.jobs import JOBS, WORDS
from wrapbench.pipeline import settings
from wrapbench.pipeline.lengths import parse_length


def keywords(function):
    given = list(inspect.signature(function).parameters.values())[1:]
    return {
        each.name: None if each.default is each.empty else each.default
        for each in given
        if not each.name.startswith("progress")
    }


def defaults(kind):
    return {name: setting.default for name, setting in kind.described().items()}


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (wb.alpha_wrap, settings.WrapSettings),
        (wb.wrap_stages, settings.WrapSettings),
        (wb.resolve_self_intersections, settings.ResolveSettings),
        (wb.repair, settings.RepairSettings),
        (wb.sanitize, settings.SanitizeSettings),
        (wb.find_leak, settings.LeakSettings),
    ],
)
def test_a_function_has_exactly_its_settings(function, kind):
    assert keywords(function) == defaults(kind)


def test_a_sweep_has_some_of_the_wraps():
    assert keywords(wb.swept_volume).items() <= defaults(settings.WrapRequest).items()


@pytest.mark.parametrize("name", ["AlphaWrap", "SelfIntersections", "Repair", "FindLeak"])
def test_the_plugin_has_each_setting_with_its_default_and_label(plugin, name):
    kind, sent = JOBS[plugin[name].job][0], plugin[name]().settings()
    described = {k: v for k, v in kind.described().items() if k != "poses"}
    assert sent.keys() - {"cells"} == described.keys()
    properties = " ".join(item.name for item in plugin[name].properties)
    for key, setting in described.items():
        value, usual = setting.checked(sent[key]), setting.default
        if key == "max_iterations":
            assert value == settings.DEFAULT_ITERATIONS
        elif setting.kind == "length" and usual is not None:
            assert parse_length(value, key) == parse_length(usual, key)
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
    assert worded(caught.value, settings.COMMAND_WORDS).startswith("--alpha is 'alpha'")
    assert wb.InputError("no such file").setting is None


def test_checked_settings_compare_by_content_and_can_be_checked_again():
    made = settings.WrapSettings(seeds=np.zeros(3), max_faces=1e3)
    assert made == replace(made) == settings.WrapSettings(seeds=[(0, 0, 0)], max_faces=1000)
