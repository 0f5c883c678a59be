"""Limits on memory and cores, from mock trees laid out as Linux does it."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import wrapbench as wb
from wrapbench.runtime import cgroups, memory
from wrapbench.runtime.progress import thread_count

GB, MACHINE_GB, MACHINE_CORES = 10**9, 500, 64
NO_LIMIT_V1 = 9223372036854771712
V2 = "30 23 0:26 {} /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "31 30 0:27 {0} /sys/fs/cgroup/cpuset rw shared:8 - cgroup cgroup rw,cpuset\n"
    "32 30 0:28 {0} /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "33 30 0:29 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
    "34 30 0:30 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
)
IN_V1 = "5:cpuset:/\n4:memory:{0}\n3:cpu,cpuacct:{0}\n1:name=systemd:/\n0::/elsewhere\n"


def v2(limit="max", held=0, cpu="max 100000", **more):
    stat = f"anon {held * GB}\nfile {3 * GB}\nshmem {more.get('shared', 0) * GB}\n"
    limits = {"memory.max": limit, "memory.high": more.get("high", "max"), "cpu.max": cpu}
    return {**limits, "memory.stat": stat, "memory.current": (held + 3) * GB}


def v1(limit=NO_LIMIT_V1, held=0, inherited=NO_LIMIT_V1):
    stat = (
        f"rss 0\nhierarchical_memory_limit {min(limit, inherited)}\n"
        f"total_cache {3 * GB}\ntotal_rss {held * GB}\ntotal_shmem 0\n"
    )
    usage = (held + 3) * GB
    return {"memory.limit_in_bytes": limit, "memory.stat": stat, "memory.usage_in_bytes": usage}


def quota(microseconds):
    return {"cpu.cfs_quota_us": microseconds, "cpu.cfs_period_us": 100000}


# The process's groups, the mounts, the tree; then the free gigabytes, and the threads.
HOSTS = {
    "no control groups": ("", "", {}, MACHINE_GB, MACHINE_CORES),
    "a desktop": ("0::/user\n", V2.format("/"), {"user": v2(held=9)}, MACHINE_GB, MACHINE_CORES),
    "Docker": ("0::/\n", V2.format("/"), {"": v2(8 * GB, 1, "250000 100000")}, 7, 3),
    "no /proc": ("", "", {"": v2(8 * GB, 1, "200000 100000")}, 7, 2),
    "half a core": ("0::/\n", V2.format("/"), {"": v2(cpu="50000 100000")}, MACHINE_GB, 1),
    "limits beyond the machine": (
        "0::/\n", V2.format("/"), {"": v2(900 * GB, 1, "9900000 100000")},
        MACHINE_GB, MACHINE_CORES,
    ),
    "shared memory": ("0::/\n", V2.format("/"), {"": v2(8 * GB, 1, shared=2)}, 5, MACHINE_CORES),
    "over the limit": ("0::/\n", V2.format("/"), {"": v2(held=3, high=GB)}, 0, MACHINE_CORES),
    "Slurm, with the limit on the job": (
        "0::/slurm/job_7/step_0/task_0\n", V2.format("/"),
        {"slurm/job_7": v2(16 * GB, 5), "slurm/job_7/step_0/task_0": v2(held=1),
         "slurm/job_8": v2(GB, cpu="100000 100000")},
        11, MACHINE_CORES,
    ),
    "Kubernetes, with a neighbour that fills the pod": (
        "0::/pods/pod:1/ours\n", V2.format("/"),
        {"pods/pod:1": v2(10 * GB, 8, "400000 100000"),
         "pods/pod:1/ours": v2(6 * GB, 1, "300000 50000")},
        2, 4,
    ),
    "a group outside the mount": (
        "0::/../other\n", V2.format("/"), {"": v2(GB)}, MACHINE_GB, MACHINE_CORES,
    ),
    "a space in the mount": (
        "0::/a b/c\n", V2.format("/a\\040b"), {"c": v2(4 * GB, 1)}, 3, MACHINE_CORES,
    ),
    "version 1, unlimited": (
        IN_V1.format("/"), V1.format("/"), {"memory": v1(held=9), "cpu,cpuacct": quota(-1)},
        MACHINE_GB, MACHINE_CORES,
    ),
    "version 1, Docker": (
        IN_V1.format("/docker/c0"), V1.format("/docker/c0"),
        {"memory": v1(4 * GB, 1), "cpu,cpuacct": quota(150000)},
        3, 2,
    ),
    "version 1, with the limit out of sight": (
        IN_V1.format("/pod/c0"), V1.format("/pod/c0"), {"memory": v1(held=1, inherited=6 * GB)},
        5, MACHINE_CORES,
    ),
    "version 1, Slurm": (
        IN_V1.format("/slurm/job_7/step_0"), V1.format("/"),
        {"memory/slurm/job_7": v1(16 * GB, 6),
         "memory/slurm/job_7/step_0": v1(held=1, inherited=16 * GB),
         "cpu,cpuacct/slurm/job_7": quota(800000), "cpu,cpuacct/slurm/job_7/step_0": quota(-1)},
        10, 8,
    ),
    "a sandbox with no statistics": (
        IN_V1.format("/"), V1.format("/"),
        {"memory": {"memory.limit_in_bytes": 4 * GB, "memory.usage_in_bytes": GB}},
        3, MACHINE_CORES,
    ),
    "nonsense": (
        "0::/\n?\n", "?\n", {"": {"memory.max": "", "memory.stat": "anon x y", "cpu.max": "5 0"}},
        MACHINE_GB, MACHINE_CORES,
    ),
}  # fmt: skip


@pytest.fixture
def move_to(tmp_path, monkeypatch):
    def move(host):
        groups, mounts, tree, *expected = HOSTS[host]
        files = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
        for group, contents in tree.items():
            files |= {f"sys/fs/cgroup/{group}/{name}": f"{v}\n" for name, v in contents.items()}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text.encode())
        return expected

    if sys.platform != "linux":
        pytest.skip("only Linux has control groups")
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=MACHINE_GB * GB))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(MACHINE_CORES))
    monkeypatch.delenv("WRAPBENCH_THREADS", raising=False)
    return move


@pytest.mark.parametrize("host", HOSTS)
def test_the_tightest_limit_counts(host, move_to):
    gigabytes, threads = move_to(host)
    assert (memory.available_memory(), thread_count()) == (gigabytes * GB, threads)


def test_chosen_threads_outrank_a_quota(move_to, monkeypatch):
    move_to("half a core")
    monkeypatch.setenv("WRAPBENCH_THREADS", "5")
    assert thread_count() == 5


@pytest.mark.parametrize(
    ("host", "words"), [("Docker", "7.0 GB is free under the limit"), ("a desktop", r"free\. Less")]
)
def test_a_refusal_says_whether_a_limit_is_the_cause(host, words, move_to):
    move_to(host)
    memory.require_memory(7 * GB, "The job", "Less.")
    with pytest.raises(wb.LimitError, match=words):
        memory.require_memory(501 * GB, "The job", "Less.")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these")
@pytest.mark.parametrize(("kind", "figure"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_ulimit_counts(kind, figure):
    code = (
        "import psutil, resource; from wrapbench.runtime.memory import available_memory\n"
        f"limit = psutil.Process().memory_info().{figure} + 10**8\n"
        f"resource.setrlimit(resource.{kind}, (limit, limit)); print(available_memory())"
    )
    assert int(subprocess.check_output([sys.executable, "-c", code])) == pytest.approx(1e8, rel=0.1)
