"""Time-outs and killed processes, on this machine and on a real Dask cluster at 127.0.0.1."""

import importlib.util
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress

import psutil
import pytest
import shapes

import wrapbench as wb
from wrapbench.batch import cluster, worker
from wrapbench.batch.processes import Pool, Task
from wrapbench.cli.main import main
from wrapbench.runtime.caching import LAYERS, cache_folders
from wrapbench.runtime.locks import locked

ALPHA = ["--alpha", "0.2"]
QUICK, ENDLESS = 1, 150  # the sizes of boxes; the larger needs millions of faces
PATIENCE = 600  # only so that a fault does not hang the tests


def put(folder, **sizes):
    folder.mkdir(exist_ok=True)
    for name, size in sizes.items():
        wb.write(shapes.poly(shapes.box(high=(size,) * 3)), folder / f"{name}.stl")


def records(folder):
    path = folder / "report.jsonl"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return {record["file"]: record for record in map(json.loads, lines)}


def results(folder):
    """All of a finished run that does not depend on the time."""
    found = records(folder)
    for record in found.values():
        del record["seconds"]
        record.get("fingerprints", {}).get("output", {}).pop("mtime_ns", None)
    return found, {p.name: p.read_bytes() for p in folder.iterdir() if p.name != "report.jsonl"}


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


@contextmanager
def started(*arguments, **options):
    process = psutil.Popen([sys.executable, "-P", "-m", *map(str, arguments)], **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


def workers_of(parent):
    found = []
    with suppress(psutil.NoSuchProcess):
        found = [p for p in parent.children(recursive=True) if worker.__name__ in p.cmdline()]
    return found


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def in_mid_job(*parents):
    """A worker that has gone on computing since this call."""
    first = {}

    def busy():
        for process in (p for parent in parents for p in workers_of(parent)):
            seconds = process.cpu_times().user
            if seconds > first.setdefault(process.pid, seconds) + 0.3:
                return process
        return None

    return until(busy)


def test_a_killed_worker_and_then_a_killed_run_lose_nothing(tmp_path):
    source, out = tmp_path / "in", tmp_path / "out"
    put(source, a=QUICK, b=ENDLESS, c=QUICK, d=ENDLESS, e=QUICK)
    with started("wrapbench", "batch", source, out, *ALPHA, "--jobs", 1) as run:
        until(lambda: "a.stl" in records(out))
        in_mid_job(run).kill()
        until(lambda: "c.stl" in records(out))
        orphan = in_mid_job(run)
        run.kill()
        until(lambda: is_gone(orphan))
    before = records(out)
    assert [record["ok"] for record in before.values()] == [True, False, True]
    assert before["b.stl"]["error"].startswith("The worker")
    assert sorted(path.name for path in out.glob("*.stl")) == ["a.stl", "c.stl"]

    put(source, b=2 * QUICK, d=3 * QUICK)
    for folder in (out, tmp_path / "clean"):
        assert main(["batch", str(source), str(folder), *ALPHA, "--jobs", "1"]) == 0
    assert [records(out)[name] for name in ("a.stl", "c.stl")] == [before["a.stl"], before["c.stl"]]
    assert results(out) == results(tmp_path / "clean")
    assert len(records(out)) == 5


def test_workers_share_the_cores_and_a_time_out_costs_one_file(tmp_path, monkeypatch):
    monkeypatch.setenv("WRAPBENCH_THREADS", "6")
    put(tmp_path / "in", a=ENDLESS, b=QUICK, c=QUICK)
    arguments = tmp_path / "in", tmp_path / "out", *ALPHA, "--timeout", 3, "--jobs", 2
    with started("wrapbench", "batch", *arguments) as run:
        assert in_mid_job(run).environ()["WRAPBENCH_THREADS"] == "3"
        assert run.wait(PATIENCE) == 1
    found = records(tmp_path / "out")
    assert [record["ok"] for record in found.values()] == [False, True, True]
    assert "Timed out after 3 s" in found["a.stl"]["error"]


def test_only_a_missing_kernel_is_waited_for_and_that_is_not_charged(tmp_path, monkeypatch):
    put(tmp_path, a=QUICK)
    settings = {"binary": None, "no_check": True}
    task, pool = Task(str(tmp_path / "a.stl"), str(tmp_path), ".stl", "resolve", settings), Pool(1)
    with closing(Pool(1)) as first:
        assert first.run(task, None)["ok"]
    usual, copies = cache_folders("geometry").write, tmp_path / "cache" / "wrapbench"

    @contextmanager
    def welding_claimed(folder):
        with ExitStack() as claims:
            for file in usual.glob("weld.*"):
                claims.enter_context(locked(folder, wait=True, name=f".claim-{file.name}"))
            yield

    with welding_claimed(usual), closing(Pool(1)) as second:
        assert second.run(task, None)["ok"]
    for folder in (cache_folders(layer).write for layer in LAYERS):
        shutil.copytree(folder, copies / folder.name, ignore=shutil.ignore_patterns("weld.*", ".*"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(copies.parent))
    with ThreadPoolExecutor(1) as threads:
        try:
            with welding_claimed(copies / usual.name):
                future = threads.submit(pool.run, task, 2)
                time.sleep(6)
                assert not future.done()
            assert future.result(PATIENCE)["ok"]
        finally:
            pool.close()


@pytest.fixture
def dask_cluster(tmp_path):
    if importlib.util.find_spec("distributed") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Dask is not installed")
    from distributed import Client

    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    file, quiet = tmp_path / "scheduler.json", {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    common = *local, "--scheduler-file", file
    one = "dask", "worker", *common, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
    with started("dask", "scheduler", *common, "--port", 0, **quiet) as scheduler:
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with started(*one, **quiet) as first, started(*one, **quiet) as second:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, PATIENCE)
            for process in (scheduler, first, second):
                assert {link.laddr.ip for link in process.net_connections()} == {"127.0.0.1"}
            yield address, scheduler, (first, second)


def test_dask_gives_the_local_results_and_survives_its_failures(tmp_path, dask_cluster):
    address, scheduler, nodes = dask_cluster
    source, out = tmp_path / "in", tmp_path / "dask"
    put(source, a=QUICK, b=2 * QUICK, c=3 * QUICK)
    (source / "empty.obj").touch()
    assert main(["batch", str(source), str(tmp_path / "local"), *ALPHA, "--jobs", "1"]) == 1
    assert main(["batch", str(source), str(out), *ALPHA, "--scheduler", address]) == 1
    assert results(out) == results(tmp_path / "local")
    assert [record["ok"] for record in records(out).values()] == [True, True, True, False]
    assert not any(map(workers_of, nodes))

    put(source, d=ENDLESS, e=QUICK)
    (source / "empty.obj").unlink()
    command = "wrapbench", "batch", source, out, *ALPHA, "--scheduler", address
    with started(*command, "--timeout", 3, "--jobs", 1) as run:
        orphan = in_mid_job(*nodes)
        next(node for node in nodes if orphan in workers_of(node)).kill()
        until(lambda: is_gone(orphan))
        assert run.wait(PATIENCE) == 1
    assert "Timed out" in records(out)["d.stl"]["error"]  # so the other worker took it over
    assert wb.check(out / "e.stl", encloses=source / "e.stl").ok

    with started(*command, stderr=subprocess.PIPE, text=True) as run:
        in_mid_job(*nodes)
        scheduler.kill()
        assert "Run it again to resume" in run.communicate(timeout=PATIENCE)[1]
        assert run.returncode == 2
    assert records(out)["e.stl"]["ok"]


def test_no_scheduler_at_the_address(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    put(tmp_path / "in", a=QUICK)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        code = main(["batch", str(tmp_path / "in"), str(tmp_path / "out"), "--scheduler", address])
    assert code == 2
    assert "Dask" in capsys.readouterr().err
