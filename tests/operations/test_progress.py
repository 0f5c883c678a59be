"""Steps that have no progress of their own still report, and can be stopped."""

import threading

import numpy as np
import pytest
import shapes

import wrapbench as wb
from wrapbench.runtime import reporting as progress
from wrapbench.runtime.cancellation import aside, check_cancelled
from wrapbench.runtime.reporting import reporting

NAMES = [
    "a.stl",
    "a.stl.gz",
    "a.obj",
    "a.ply",
    "a.off",
    "a.xyz",
    "a.glb",
    "a.3mf",
    "a.vtp",
    "a.vtk",
]


@pytest.fixture(autouse=True)
def every_pulse_reports(monkeypatch):
    monkeypatch.setattr(progress, "INTERVAL", 0)


def stopping_at(count):
    """With an error of a kind that readers would otherwise blame on the file."""
    calls = iter(range(count, -1, -1))

    def callback(fraction, _):
        if not next(calls) and fraction < 1:
            raise BrokenPipeError("stop")

    return callback


@pytest.mark.filterwarnings("ignore:.*a point list cannot hold")
@pytest.mark.parametrize("name", NAMES)
def test_reading_and_writing_stop_at_any_report(tmp_path, name):
    mesh, path, reports = shapes.poly(shapes.box()), tmp_path / name, []
    wb.write(mesh, path, progress=lambda *report: reports.append(report))
    content = path.read_bytes()
    wb.read(path, progress=lambda *report: reports.append(report))
    writing, reading = (reports.count((0, stage)) for stage in ("writing", "reading"))
    assert min(writing, reading) > 1 and reports[-1] == (1, "reading")
    for count in range(writing // 2 + 1):  # how often a wait reports can vary
        with pytest.raises(BrokenPipeError, match="stop"):
            wb.write(mesh.scale(2), path, progress=stopping_at(count))
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == content
    for count in range(reading // 2 + 1):
        with pytest.raises(BrokenPipeError, match="stop"):
            wb.read(path, progress=stopping_at(count))


def test_a_call_within_a_job_pulses_for_it_and_a_callback_may_call_the_package():
    reports = []

    def callback(*report):
        reports.append(report)
        if len(reports) < 4:
            wb.sanitize(shapes.box())

    with reporting(callback, False, "outer") as tell:
        tell(0.5)
        assert len(reports) == 2
        wb.check(shapes.box())
    assert len(reports) > 10 and set(reports[1:-1]) == {(0.5, "outer")}
    count = len(reports)
    check_cancelled()
    assert len(reports) == count


def test_a_long_call_is_left_behind_when_the_job_stops():
    release = threading.Event()
    with pytest.raises(BrokenPipeError), reporting(stopping_at(2), False, "waiting"):
        aside(release.wait)
    release.set()
    with pytest.raises(np.linalg.LinAlgError):
        aside(lambda: np.linalg.inv(np.zeros((2, 2))))
