"""Locks between processes, also on the file systems of clusters that have no `flock`."""

import sys
import tempfile
from pathlib import Path

import filelock


def lock_at(path: Path, timeout: float) -> filelock.BaseFileLock:
    """A lock, not yet taken, that any thread may release.

    Without `flock`, it is a file that exists while it is held. That has a name of its own, since
    a copy of a folder brings along the file that `flock` leaves behind.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    if _has_flock(path.parent):
        return filelock.FileLock(path, timeout, thread_local=False)
    return filelock.SoftFileLock(f"{path}.held", timeout, thread_local=False)


def if_abandoned(lock: filelock.BaseFileLock) -> str:
    """A sentence for a lock that is taken. Only a holder on this machine can be seen to be dead."""
    soft = isinstance(lock, filelock.SoftFileLock)
    return f" If it was killed on another machine, delete {lock.lock_file}." if soft else ""


def _has_flock(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
