"""The processors and the memory that this process may use.

Slurm, systemd and container runtimes set limits on the process's control group (cgroup) or on
any group above it. Both versions of cgroups are read.
"""

import contextlib
import functools
import math
import os
import re
from collections.abc import Iterator

_PROCESS = "/proc/self"


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1]
    for folder in _groups("cpu"):
        words = _words(folder, "cpu.max")
        words = words or _words(folder, "cpu.cfs_quota_us") + _words(folder, "cpu.cfs_period_us")
        # No limit is "max" or -1.
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quota, period = map(int, words)
            limits.append(math.ceil(quota / period))
    return min(limits)


def usable_memory() -> int:
    """Return three quarters of the machine's memory, or of the process's share of it."""
    if hasattr(os, "sysconf"):
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    else:
        import psutil

        limits = [psutil.virtual_memory().total]
    for folder in _groups("memory"):
        # Above `memory.high` a process is not killed, but slowed almost to a halt.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += [int(word) for word in _words(folder, name) if word.isdigit()]
    return min(limits) * 3 // 4


def _text(folder: str, name: str) -> str:
    with contextlib.suppress(OSError), open(os.path.join(folder, name), "rb", 0) as file:
        return os.fsdecode(file.read())
    return ""


def _words(folder: str, name: str) -> list[str]:
    return _text(folder, name).split()


def _groups(controller: str) -> Iterator[str]:
    """Yield the folders of the process's group and of its ancestors, as far as they are mounted."""
    for line in _text(_PROCESS, "cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        # Version 2 names no controllers, as it has one hierarchy for all.
        if controllers and controller not in controllers.split(","):
            continue
        for options, root, mount_point in _mounts(_PROCESS):
            if controller in options if controllers else not options:
                yield mount_point
                # In a container, only the part below `root` is mounted.
                steps = os.path.relpath(group, root).split("/")
                if steps[0] not in (".", ".."):
                    for depth in range(len(steps)):
                        yield os.path.join(mount_point, *steps[: depth + 1])


@functools.cache
def _mounts(process: str) -> list[tuple[list[str], str, str]]:
    """Return each hierarchy's options (none for version 2), its mounted group and its place."""
    found = []
    for line in _text(process, "mountinfo").splitlines():
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        if system[0] in ("cgroup", "cgroup2"):
            options = system[-1].split(",") if system[0] == "cgroup" else []
            found.append((options, _unescaped(mount[3]), _unescaped(mount[4])))
    return found


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)
