"""What the command says where Qt cannot start. These need no display."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from wrapbench.cli.main import main
from wrapbench.workbench.preferences import Preferences

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks displays or libraries")


def view(preamble="", **variables):
    ignored = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
    environment = {name: value for name, value in os.environ.items() if name not in ignored}
    code = f"{preamble}\nfrom wrapbench.cli.main import main\nraise SystemExit(main(['view']))"
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=environment | variables,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    return done.stderr


@linux
def test_without_a_display_it_names_xvfb():
    assert "xvfb-run" in view()


@linux
def test_a_missing_library_is_named_with_its_package():
    preamble = (
        "from wrapbench.workbench import system; system.LIBRARIES['libabsent.so'] = 'absent1'"
    )
    message = view(preamble, DISPLAY="unused")
    assert "libabsent.so" in message and "apt install" in message and "absent1" in message


def test_an_unknown_platform_is_no_abort():
    assert "wrapbench: error: Qt cannot" in view(QT_QPA_PLATFORM="nonsense")


@pytest.mark.parametrize(
    ("options", "words"),
    [(["--alpha", "0"], "positive length"), (["--screenshot", "picture.stl"], ".png")],
)
def test_bad_options_are_refused_before_a_window_opens(options, words, capsys):
    assert main(["view", *options]) == 2
    assert words in capsys.readouterr().err


def unknown_home(*_, **__):
    raise RuntimeError("could not determine the home directory")


@pytest.mark.parametrize("home", [unknown_home, lambda *_, **__: Path("~/.config")])
def test_without_a_home_settings_last_for_the_run(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WRAPBENCH_SETTINGS")
    monkeypatch.setattr("platformdirs.user_config_path", home)
    preferences = Preferences.of_user()
    preferences.update(live=True)
    assert preferences.get("live", False) and list(tmp_path.iterdir()) == []


def test_an_empty_start_takes_no_file(capsys):
    assert main(["view", "--empty", "part.stl"]) == 2
    assert "--empty goes with neither" in capsys.readouterr().err
