"""The cores and the memory that this process may use: on a computer, in a container or a page."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

IN_BROWSER = sys.platform == "emscripten"

# Pyodide's memory can grow to 2 GB on every browser, and Python and its libraries take a part.
_BROWSER_MEMORY = 1.5e9

# Linux lists a process's control groups in the first, and their limits under the second.
_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """The number of cores that this process may use."""
    if IN_BROWSER:
        return 1
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = [count or 1]
    for group in _control_groups("cpu"):
        # A group may compute for `quota` in every `period`. No limit is "max", or −1 in version 1.
        words = _words(group / "cpu.max")
        match words or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us"):
            case [quota, period] if quota.isdigit():
                shares.append(math.ceil(int(quota) / int(period)))
    return min(shares)


def free_memory() -> float:
    """The number of bytes that this process can still take."""
    if IN_BROWSER:
        return _BROWSER_MEMORY
    import psutil

    free = [psutil.virtual_memory().available]
    for group in _control_groups("memory"):
        for limit_file, usage_file, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),  # version 1
        ):
            match _words(group / limit_file) + _words(group / usage_file):
                case [limit, usage] if limit.isdigit():
                    # The usage counts cached files, which the system gives up when it must.
                    words = _words(group / "memory.stat")
                    sizes = dict(zip(words[::2], words[1::2], strict=False))
                    kinds = (f"{prefix}active_file", f"{prefix}inactive_file")
                    cached = sum(int(sizes.get(kind, 0)) for kind in kinds)
                    free.append(max(int(limit) - int(usage) + cached, 0))
    return float(min(free))


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, whose limits all apply.

    A container sees its own group as the top folder, and then the deeper ones may not exist.
    """
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers:  # version 2 has one tree for all controllers
            top = _GROUPS
        elif controller in controllers.split(","):
            top = _GROUPS / controller
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        yield from (top / folder for folder in (group, *group.parents))


def _words(file: Path) -> list[str]:
    return _text(file).split()


def _text(file: Path) -> str:
    """The file's text, or none if this system lacks it or hides it."""
    try:
        return file.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
