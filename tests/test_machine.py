"""Limits from control groups, as Slurm, systemd and container runtimes lay them out."""

import os

import pytest

from treefall import _machine

MB = 1 << 20


@pytest.mark.parametrize(
    ("groups", "mounts", "files"),
    [
        (
            "0::/slurm/job 7/step",
            ["/ {}/unified rw - cgroup2 cgroup2 rw"],
            {
                "unified/slurm/memory.max": 900 * MB,
                "unified/slurm/job 7/memory.max": 400 * MB,
                "unified/slurm/job 7/step/memory.max": "max",
                "unified/slurm/cpu.max": "250000 100000",
                "unified/slurm/job 7/cpu.max": "max 100000",
                "unified/other/memory.max": MB,
            },
        ),
        (
            "0::/",
            ["/ {}/a\\040b rw shared:4 - cgroup2 cgroup2 rw"],
            {"a b/memory.high": 400 * MB, "a b/cpu.max": "300000 100000"},
        ),
        (
            "4:memory:/docker/1/job\n2:cpu,cpuacct:/docker/1\n0::/",
            [
                "/docker/1 {}/memory rw - cgroup cgroup rw,memory",
                "/docker/1 {}/cpu rw - cgroup cgroup rw,cpu,cpuacct",
            ],
            {
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                "memory/job/memory.limit_in_bytes": 400 * MB,
                "cpu/cpu.cfs_quota_us": 150000,
                "cpu/cpu.cfs_period_us": 50000,
            },
        ),
    ],
)
def test_the_tightest_limit_of_any_ancestor_counts(tmp_path, monkeypatch, groups, mounts, files):
    table = "\n".join(f"30 25 0:26 {line.format(tmp_path)}" for line in mounts)
    for name, content in {**files, "cgroup": groups, "mountinfo": table}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(_machine, "_PROCESS", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (_machine.usable_cores(), _machine.usable_memory()) == (3, 300 * MB)


def test_without_control_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(_machine, "_PROCESS", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(5), raising=False)
    assert _machine.usable_cores() == 5
