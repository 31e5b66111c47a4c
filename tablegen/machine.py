"""The cores and memory that this process may use, inside any container or batch job."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")
# The limit, the use, and the prefix in memory.stat, of cgroups v2 and v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.high", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def available_cores() -> int:
    """The fewest that the affinity mask, any CPU quota and SLURM allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1, _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE") or math.inf]
    for group in _control_groups("cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if period:
                limits.append(quota / period)
    return max(math.ceil(min(limits)), 1)


def memory_limit() -> int:
    """The bytes that the machine, the container or the job has in all."""
    limits = [limit for limit, _ in _group_memory()]
    return int(min(psutil.virtual_memory().total, _slurm_memory(), *limits))


def available_memory() -> int:
    """The bytes that can still be taken."""
    free = [limit - used for limit, used in _group_memory()]
    job = _slurm_memory() - psutil.Process().memory_info().rss
    return int(max(min(psutil.virtual_memory().available, job, *free), 0))


def _slurm(name: str) -> int:
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0


def _slurm_memory() -> float:
    """Some sites enforce this by polling, with no control group."""
    cores = _slurm("CPUS_ON_NODE") or _slurm("CPUS_PER_TASK")
    return 2**20 * (_slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * cores) or math.inf


def _group_memory() -> Iterator[tuple[int, int]]:
    """Each limit, and its use without the cached files, which the kernel gives back."""
    for group in _control_groups("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            for limit in _numbers(group, limit_file):
                pattern = rf"^{prefix}(?:in)?active_file (\d+)$"
                cached = re.findall(pattern, _read(group / "memory.stat"), re.MULTILINE)
                yield limit, max(sum(_numbers(group, use_file)) - sum(map(int, cached)), 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, whose limits all hold."""
    memberships = re.findall(r"^\d+:([^:]*):(.*)$", _read(_PROCESS / "cgroup"), re.MULTILINE)
    groups = {name: path for names, path in memberships for name in names.split(",")}
    mounts = r"^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$"
    for root, point, v2, options in re.findall(mounts, _read(_PROCESS / "mountinfo"), re.MULTILINE):
        if v2 or controller in options.split(","):
            own, root = PurePosixPath(groups.get("" if v2 else controller, "/")), _unescaped(root)
            inside = own.is_relative_to(root) and ".." not in own.parts
            below = own.relative_to(root) if inside else PurePosixPath()
            yield from (Path(_unescaped(point), group) for group in (below, *below.parents))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _numbers(group: Path, *names: str) -> list[int]:
    """The numbers in some files, without the "max" or -1 that stands for no limit."""
    return [int(word) for name in names for word in _read(group / name).split() if word.isdecimal()]


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
