"""Checkpoint files: one `.npz` for each unfinished member, replaced atomically."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OutputError
from .layout import CHECKPOINTS
from .segments import Checkpoint, Cursor
from .store import flush_folder

CHECKPOINT_VERSION = 1
_STATE = "state."


class DamagedCheckpointError(Exception):
    """A checkpoint that fails its checksums, or that is not the member's."""


def checkpoint_path(result: Path, member: int) -> Path:
    return result / CHECKPOINTS / f"{member}.npz"


def save(result: Path, member: int, checkpoint: Checkpoint) -> None:
    path = checkpoint_path(result, member)
    arrays: dict[str, Any] = {_STATE + name: array for name, array in checkpoint.state.items()}
    arrays |= {"format_version": CHECKPOINT_VERSION, "member": member, "cursor": checkpoint.cursor}
    draft = path.with_suffix(".partial")
    with draft.open("wb") as file:
        np.savez(file, **arrays)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    flush_folder(path.parent)


def load(result: Path, member: int) -> Checkpoint | None:
    """The member's checkpoint, or None if it has none."""
    path = checkpoint_path(result, member)
    if not path.exists():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise ValueError("bad checksum")
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        if (found := int(arrays["format_version"])) <= CHECKPOINT_VERSION:
            owner, cursor = int(arrays["member"]), Cursor(*arrays["cursor"].tolist())
    except (zipfile.BadZipFile, OSError, EOFError, KeyError, ValueError, RuntimeError) as error:
        raise DamagedCheckpointError(f"{path} is damaged") from error
    if found > CHECKPOINT_VERSION:
        raise OutputError(
            f"{path} is a checkpoint of format {found}, and this greenbd knows formats up to "
            f"{CHECKPOINT_VERSION}. Upgrade greenbd."
        )
    if owner != member:
        raise DamagedCheckpointError(f"{path} belongs to another replicate")
    state = {key.removeprefix(_STATE): arrays[key] for key in arrays if key.startswith(_STATE)}
    return Checkpoint(cursor, state)


def with_fingerprint(checkpoint: Checkpoint, fingerprint: str) -> Checkpoint:
    """The checkpoint as a state of the model with this fingerprint."""
    header = json.loads(checkpoint.state["header"].tobytes()) | {"model": fingerprint}
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    return checkpoint._replace(state=checkpoint.state | {"header": text})


def discard_all(result: Path) -> None:
    for path in (result / CHECKPOINTS).iterdir():
        if path.suffix in (".npz", ".partial"):
            path.unlink()


def discard(result: Path, member: int) -> None:
    checkpoint_path(result, member).unlink(missing_ok=True)
